from decoyflow.jobs import normalize_spectra
from decoyflow.jobs.runner import run_job

run_job(snakemake, normalize_spectra.run)
