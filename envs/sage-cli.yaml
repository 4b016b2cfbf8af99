channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - sage-proteomics=0.14.7
