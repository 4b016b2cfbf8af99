from decoyflow.jobs import calibration_plots
from decoyflow.jobs.runner import run_job

run_job(snakemake, calibration_plots.run)
