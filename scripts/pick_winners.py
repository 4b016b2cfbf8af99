from decoyflow.jobs import winners
from decoyflow.jobs.runner import run_job

run_job(snakemake, winners.run)
