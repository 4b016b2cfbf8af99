channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - comet-ms=2019015
