from decoyflow.jobs import conclude
from decoyflow.jobs.runner import run_job

run_job(snakemake, conclude.run)
