from decoyflow.jobs import add_evidence
from decoyflow.jobs.runner import run_job

run_job(snakemake, add_evidence.run)
