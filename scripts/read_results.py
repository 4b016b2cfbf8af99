from decoyflow.jobs import read
from decoyflow.jobs.runner import run_job

run_job(snakemake, read.run)
