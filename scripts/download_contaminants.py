from decoyflow.jobs import download_contaminants
from decoyflow.jobs.runner import run_job

run_job(snakemake, download_contaminants.run)
