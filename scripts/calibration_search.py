from decoyflow.jobs import calibration_search
from decoyflow.jobs.runner import run_job

run_job(snakemake, calibration_search.run)
