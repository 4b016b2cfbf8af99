from decoyflow.jobs import learn
from decoyflow.jobs.runner import run_job

run_job(snakemake, learn.run)
