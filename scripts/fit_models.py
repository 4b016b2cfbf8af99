from decoyflow.jobs import fit_models
from decoyflow.jobs.runner import run_job

run_job(snakemake, fit_models.run)
