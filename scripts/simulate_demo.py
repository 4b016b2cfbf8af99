from decoyflow.jobs import simulate_demo
from decoyflow.jobs.runner import run_job

run_job(snakemake, simulate_demo.run)
