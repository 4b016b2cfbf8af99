from decoyflow.jobs import estimate_error
from decoyflow.jobs.runner import run_job

run_job(snakemake, estimate_error.run)
