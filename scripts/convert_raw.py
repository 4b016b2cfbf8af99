from decoyflow.jobs import convert_raw
from decoyflow.jobs.runner import run_job

run_job(snakemake, convert_raw.run)
