channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - msgf_plus=2024.03.26
