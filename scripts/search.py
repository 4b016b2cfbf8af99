from decoyflow.jobs import search
from decoyflow.jobs.runner import run_job

run_job(snakemake, search.run)
