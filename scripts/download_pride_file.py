from decoyflow.jobs import download_pride_file
from decoyflow.jobs.runner import run_job

run_job(snakemake, download_pride_file.run)
