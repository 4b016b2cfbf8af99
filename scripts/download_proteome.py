from decoyflow.jobs import download_proteome
from decoyflow.jobs.runner import run_job

run_job(snakemake, download_proteome.run)
