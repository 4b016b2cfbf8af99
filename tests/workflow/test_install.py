"""The wheel, built and installed without a network, and used from outside the checkout."""

import os
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest

from decoyflow.bundle import ROOT
from tests.helpers import peptide, shell, summary, table, write_pin


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, missing):
    if find_spec("hatchling") is None:
        missing("needs hatchling, from the extra decoyflow[dev]")
    folder = tmp_path_factory.mktemp("dist")
    built = shell("build", "--target", "wheel", "-d", folder, module="hatchling", cwd=ROOT)
    assert built.returncode == 0, built.stdout
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    options = ("--no-deps", "--no-index", "--disable-pip-version-check", "--target", folder)
    result = shell("install", *options, wheel, module="pip")
    assert result.returncode == 0, result.stdout
    return folder


@pytest.fixture
def installed(site, tmp_path, monkeypatch):
    """Call with the words of a command that must succeed."""
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.chdir(tmp_path)
    where = [sys.executable, "-c", "from decoyflow.bundle import ROOT; print(ROOT)"]
    assert subprocess.check_output(where, text=True).startswith(str(site.resolve()))

    def run(*words):
        command = [site / "bin/decoyflow", *map(os.fspath, words)]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def test_the_wheel_carries_the_workflow_and_every_file_of_the_package(wheel):
    def files(folder):
        paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(folder.parent).as_posix() for path in paths if path.is_file()}

    expected = files(ROOT / "src/decoyflow")
    for name in ("envs", "resources", "scripts", "workflow"):
        expected |= {f"decoyflow/_bundle/{file}" for file in files(ROOT / name)}
    assert "decoyflow/_bundle/workflow/profiles/slurm/config.yaml" in expected
    with zipfile.ZipFile(wheel) as archive:
        assert expected - set(archive.namelist()) == set()


def test_init_decoys_and_fdr(installed, small, tmp_path):
    installed("init", "project")
    assert {"config.yaml", "runs.tsv"} <= {file.name for file in (tmp_path / "project").iterdir()}

    installed("decoys", small / "simulated.fasta", "--out", "both.fasta")
    targets = (small / "simulated.fasta").read_text().count(">")
    assert (tmp_path / "both.fasta").read_text().count(">DECOY_") == targets

    rows = [(n, peptide(n), f"{'DECOY_' * (n < 20)}P{n}", n) for n in range(320)]
    installed("fdr", write_pin(tmp_path / "a.pin", rows), "--method", "tdc", "--out", "counted")
    assert summary(tmp_path / "counted")["accepted"]["psms"] == 300
    assert (tmp_path / "counted/report.html").exists()


def test_a_search(installed, small, tmp_path, sage):
    files = ("--spectra", small / "simulated_1.mgf", "--fasta", small / "simulated.fasta")
    files += ("--decoys-per-target", "1")
    installed("run", *files, "--out", "found", "--no-compare", "--no-report", "--cores", "2")
    assert (table(tmp_path / "found")["q_value"] <= 0.01).sum() > 200
