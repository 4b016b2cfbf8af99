from decoyflow.jobs import pick_winners
from decoyflow.jobs.runner import run_job

run_job(snakemake, pick_winners.run)
