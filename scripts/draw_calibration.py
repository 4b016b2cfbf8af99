from decoyflow.jobs import draw_calibration
from decoyflow.jobs.runner import run_job

run_job(snakemake, draw_calibration.run)
