usage:
  mandatory-flags:
    desc: Install decoyflow[sage] beside Snakemake. Only the external engines use conda environments.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
