from decoyflow.jobs import convert
from decoyflow.jobs.runner import run_job

run_job(snakemake, convert.run)
