# What the jobs import. decoyflow itself comes from beside Snakemake, or from the clone.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - jinja2>=3.1
  - lxml>=5
  - matplotlib-base>=3.9
  - numba>=0.61
  - numpy>=2
  - orjson>=3.10
  - pandas>=3
  - psutil>=5.9
  - pyarrow>=18
  - pydantic>=2.9
  - pyteomics>=4.7
  - python-duckdb>=1.5
  - pyyaml>=6
  - requests>=2.31
  - scipy>=1.14
  - threadpoolctl>=3.1
