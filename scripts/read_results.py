from decoyflow.jobs import read_results
from decoyflow.jobs.runner import run_job

run_job(snakemake, read_results.run)
