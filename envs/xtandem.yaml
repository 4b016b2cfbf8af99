channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - xtandem=15.12.15.2
