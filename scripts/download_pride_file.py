from decoyflow.jobs import download
from decoyflow.jobs.runner import run_job

run_job(snakemake, download.pride_file)
