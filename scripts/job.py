"""Every rule's script. It runs the module of the rule's name in `decoyflow.jobs`."""

import os
import sys
from pathlib import Path

# In a conda environment, Snakemake passes on its own installation but not a clone's.
sys.path.append(str(Path(snakemake.scriptdir).parent / "src"))

from decoyflow.io.process import tune

# Snakemake gives BLAS all of a job's threads, whose number must not change the last digits.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
tune()

from decoyflow.jobs.runner import run_job

run_job(snakemake)
