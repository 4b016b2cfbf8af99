from decoyflow.jobs import export_pin
from decoyflow.jobs.runner import run_job

run_job(snakemake, export_pin.run)
