from decoyflow.jobs import pin
from decoyflow.jobs.runner import run_job

run_job(snakemake, pin.run)
