"""A change reruns what depends on it, and nothing else."""

import random
import re
import shutil

import pytest

from decoyflow.bundle import ROOT
from tests.cluster.results import finished, log_of
from tests.helpers import decoyflow, jobs_in, shell, summary, table
from tests.workflow.cases import copy_anew, tables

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
    result = shell(*words)
    assert result.returncode == 0, result.stdout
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
    assert "was edited" not in again.stdout and not (out / "edited").exists()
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


@pytest.fixture
def moved(project, tmp_path):
    """A copy of the project, whose first place is empty meanwhile."""
    first = project[0]
    second = copy_anew(first, tmp_path / "second", random.Random(1))
    away = first.rename(first.with_name("away"))
    yield second
    away.rename(first)


def test_a_moved_project_is_not_searched_again_by_either_way_in(moved):
    out = (moved / "out {z}").rename(moved / "out")  # plain Snakemake refuses braces there
    inputs = "-r 1{y}.mgf", "simulated_2.mgf", "simulated.fasta"
    right = tables(out)
    (moved / "config.yaml").write_text(
        f"spectra: {list(inputs[:2])}\nfasta: simulated.fasta\nout: out\nreport: no\n"
        "compare: no\ndecoys_per_target: 1\n"
    )
    assert set(planned("run", "--config", moved / "config.yaml")) == STATISTICS

    # Snakemake has no records in this working folder, and would go by the times alone.
    words = ("-s", ROOT / "Snakefile", "--configfile", "config.yaml", "--cores", "2")
    done = shell(*words, "--config", "fdr=5%", module="snakemake", cwd=moved)
    assert set(finished(done.stdout)) == STATISTICS, done.stdout
    assert "Accepted at 5% FDR" in done.stdout and "warning: The database has no" in done.stdout
    assert {own["path"] for own in summary(out)["inputs"]} == {str(moved / name) for name in inputs}
    decoyflow("run", "--config", moved / "config.yaml", "--cores", "2")
    assert tables(out) == right and "search" not in finished(log_of(out))
