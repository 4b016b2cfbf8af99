from decoyflow.jobs import draw_report
from decoyflow.jobs.runner import run_job

run_job(snakemake, draw_report.run)
