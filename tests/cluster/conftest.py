import os
import subprocess

import pytest

from decoyflow.demo.experiment import write_demo
from tests.helpers import shell


@pytest.fixture(scope="session")
def words(tmp_path_factory, sage):
    """A short search of two simulated runs, all but its --out."""
    folder = tmp_path_factory.mktemp("simulated") / "Bob's data"
    write_demo(folder, seed=5, runs=2, spectra=500, proteins=100)
    files = ["--fasta", folder / "simulated.fasta", "--spectra", *sorted(folder.glob("*.mgf"))]
    return ["run", *map(str, files), "--no-report", "--no-compare", "--decoys-per-target", "1"]


@pytest.fixture(scope="session")
def reference(words, tmp_path_factory):
    """The results of `words`, undisturbed."""
    out = tmp_path_factory.mktemp("reference")
    result = shell(*words, "--cores", "2", "--out", out)
    assert result.returncode == 0, result.stdout
    return out


@pytest.fixture(scope="session")
def namespaces(missing, program):
    """Requires the right to mount and to make a network, out of other processes' sight."""
    command = [program("unshare"), "--mount", "--net", "--pid", "--fork", "--mount-proc", "true"]
    if os.geteuid() != 0 or subprocess.run(command, capture_output=True).returncode:
        missing("needs root, with the right to make namespaces")
