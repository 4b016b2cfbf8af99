channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - omssa=2.1.9
  - blast
