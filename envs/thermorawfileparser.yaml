channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - thermorawfileparser=1.4.5
