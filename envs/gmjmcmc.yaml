# From the repository's root: conda env create -f envs/gmjmcmc.yaml
name: gmjmcmc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable ..[workflow,mpich]
