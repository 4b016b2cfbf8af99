from decoyflow.jobs import calibration_inputs
from decoyflow.jobs.runner import run_job

run_job(snakemake, calibration_inputs.sample)
