from decoyflow.jobs import report
from decoyflow.jobs.runner import run_job

run_job(snakemake, report.run)
