from decoyflow.jobs import calibration_fit
from decoyflow.jobs.runner import run_job

run_job(snakemake, calibration_fit.fit)
