import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from decoyflow.demo.experiment import write_demo
from tests.helpers import shell

# A site's profile. The cluster keeps no accounts for `sacct` to read.
SITE = """
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 1
seconds-between-status-checks: 1
default-resources: {slurm_partition: site}
"""


@pytest.fixture(scope="session")
def words(once, sage):
    """A short search of two simulated runs, all but its --out. At 10%, one decoy is enough."""
    folder = once("Bob's data", lambda to: write_demo(to, seed=5, spectra=500, proteins=100))
    files = ["--fasta", folder / "simulated.fasta", "--spectra", *sorted(folder.glob("*.mgf"))]
    quick = ["--no-report", "--no-compare", "--decoys-per-target", "1"]
    return ["run", *map(str, files), "--fdr", "10%", *quick]


@pytest.fixture(scope="session")
def reference(words, once):
    """The results of `words`, undisturbed."""

    def run(out):
        result = shell(*words, "--cores", "2", "--out", out)
        assert result.returncode == 0, result.stdout

    return once("reference", run)


@pytest.fixture(scope="session")
def namespaces(missing, program):
    """Requires the right to mount and to make a network, out of other processes' sight."""
    command = [program("unshare"), "--mount", "--net", "--pid", "--fork", "--mount-proc", "true"]
    if os.geteuid() != 0 or subprocess.run(command, capture_output=True).returncode:
        missing("needs root, with the right to make namespaces")


@pytest.fixture
def slurm(tmp_path, namespaces, program, monkeypatch):
    """Call with a command, for its result and the jobs that it submitted to a new cluster."""
    monkeypatch.setenv("PATH", os.environ["PATH"] + ":/usr/sbin:/sbin")
    for name in ("slurmctld", "slurmd", "sbatch", "munged", "ip"):
        program(name)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text(SITE)

    def run(*command):
        state = Path(tempfile.mkdtemp(prefix="slurm-", dir=tmp_path))
        result = subprocess.run(
            ["bash", Path(__file__).with_name("with_slurm.sh"), state, *command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            cwd=tmp_path,
            env=os.environ | {"SNAKEMAKE_PROFILE": str(tmp_path / "site")},
            timeout=1000,
        )
        columns = ["name", "state", "partition", "memory", "time"]
        return result, pd.read_csv(state / "jobs.tsv", sep="\t", names=columns, dtype=str)

    return run
