# The R packages of the targets `baselines` and `stepwise`: snakemake baselines --sdm conda
# baselines.post-deploy.sh then installs LogicReg and scrime.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - r-base>=4.2
  - r-survival
  - r-mass
  - r-qtl
  - c-compiler
  - fortran-compiler
  - make
