from decoyflow.jobs import check_known_proteins
from decoyflow.jobs.runner import run_job

run_job(snakemake, check_known_proteins.run)
