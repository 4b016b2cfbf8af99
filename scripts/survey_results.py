from decoyflow.jobs import survey_results
from decoyflow.jobs.runner import run_job

run_job(snakemake, survey_results.run)
