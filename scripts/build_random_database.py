from decoyflow.jobs import build_random_database
from decoyflow.jobs.runner import run_job

run_job(snakemake, build_random_database.run)
