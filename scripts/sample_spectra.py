from decoyflow.jobs import sample_spectra
from decoyflow.jobs.runner import run_job

run_job(snakemake, sample_spectra.run)
