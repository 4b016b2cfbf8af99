from decoyflow.jobs import publish
from decoyflow.jobs.runner import run_job

run_job(snakemake, publish.run)
