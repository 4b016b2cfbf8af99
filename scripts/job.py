"""Every rule's script. It runs the module of the rule's name in `decoyflow.jobs`."""

import sys
from pathlib import Path

# In a conda environment, Snakemake passes on its own installation but not a clone's.
sys.path.append(str(Path(snakemake.scriptdir).parent / "src"))

from decoyflow.io.process import tune

tune()

from decoyflow.jobs.runner import run_job

run_job(snakemake)
