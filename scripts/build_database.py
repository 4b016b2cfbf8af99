from decoyflow.jobs import database
from decoyflow.jobs.runner import run_job

run_job(snakemake, database.run)
