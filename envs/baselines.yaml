# The R packages of the target `baselines`: snakemake baselines --sdm conda
# baselines.post-deploy.sh then installs the two packages themselves.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - r-base>=4.2
  - r-survival
  - r-mass
  - c-compiler
  - fortran-compiler
  - make
