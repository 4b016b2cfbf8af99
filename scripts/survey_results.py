from decoyflow.jobs import survey
from decoyflow.jobs.runner import run_job

run_job(snakemake, survey.run)
