from decoyflow.jobs import demo
from decoyflow.jobs.runner import run_job

run_job(snakemake, demo.run)
