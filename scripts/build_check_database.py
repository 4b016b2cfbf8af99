from decoyflow.jobs import build_check_database
from decoyflow.jobs.runner import run_job

run_job(snakemake, build_check_database.run)
