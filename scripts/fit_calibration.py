from decoyflow.jobs import fit_calibration
from decoyflow.jobs.runner import run_job

run_job(snakemake, fit_calibration.run)
