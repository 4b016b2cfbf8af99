from decoyflow.jobs import spectra
from decoyflow.jobs.runner import run_job

run_job(snakemake, spectra.run)
