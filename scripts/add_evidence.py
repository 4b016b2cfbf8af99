from decoyflow.jobs import evidence
from decoyflow.jobs.runner import run_job

run_job(snakemake, evidence.run)
