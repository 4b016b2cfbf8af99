"""A change reruns what depends on it, and nothing else."""

import re
import shutil

import pytest

from tests.helpers import jobs_in, shell, summary, table

pytestmark = pytest.mark.usefixtures("sage")
STATISTICS = {"estimate_error", "publish"}


@pytest.fixture(scope="module")
def project(small, tmp_path_factory, sage):
    """A finished run, with awkward characters in every path."""
    folder = tmp_path_factory.mktemp("project") / "a b'c\"d $HOME {x} é"
    shutil.copytree(small, folder)
    (folder / "simulated_1.mgf").rename(folder / "-r 1{y}.mgf")
    words = ["run", "--fasta", folder / "simulated.fasta", "--out", folder / "out {z}"]
    words += ["--no-report", "--no-compare", "--decoys-per-target", "1", "--cores", "2"]
    words += ["--spectra", folder / "-r 1{y}.mgf", folder / "simulated_2.mgf"]
    finished = shell(*words)
    assert finished.returncode == 0, finished.stdout
    return folder, words


def planned(*words):
    result = shell(*words, "--dry-run")
    assert result.returncode == 0, result.stdout
    return jobs_in(result.stdout)


def test_awkward_paths_work_and_a_second_call_does_nothing(project):
    folder, words = project
    out = folder / "out {z}"
    assert set(table(out)["run"]) == {"-r 1{y}".replace("-", "'-"), "simulated_2"}
    assert summary(out)["accepted"]["psms"] > 500
    before = (out / "psms.tsv").stat().st_mtime_ns
    again = shell(*words)
    assert again.returncode == 0 and "Nothing to be done" in again.stdout
    assert (out / "psms.tsv").stat().st_mtime_ns == before


def test_a_new_level_repeats_only_the_counting(project):
    assert set(planned(*project[1], "--fdr", "5%")) == STATISTICS


def test_a_new_tolerance_keeps_the_database_and_the_spectra(project):
    rules = planned(*project[1], "--precursor-tolerance", "20 ppm")
    assert rules["search"] == 1 and not {"build_database", "normalize_spectra"} & set(rules)


def test_a_new_run_is_the_only_one_searched(project):
    folder, words = project
    result = shell(*words, folder / "simulated_3.mgf", "--", "--dry-run")
    assert re.findall(r"wildcards: .*batch=(\S+)", result.stdout) == ["simulated_3"]
    assert result.stdout.count("rule add_evidence:") == 1


def test_a_new_engine_version_repeats_its_searches(project, tmp_path, monkeypatch):
    from importlib.metadata import distribution

    installed = distribution("sagepy-connector")
    later = tmp_path / "sagepy_connector-9.9.dist-info"
    later.mkdir()
    metadata = installed.read_text("METADATA").replace(installed.version, "9.9")
    (later / "METADATA").write_text(metadata)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    rules = planned(*project[1])
    assert rules["search"] == 1 and "build_database" not in rules
