"""The workflow as other Snakemake users meet it: in a clone, and as a module."""

import json
import shutil

import pytest

from decoyflow.bundle import ROOT
from tests.cluster.results import tables
from tests.helpers import shell, summary

IMPORTER = """
from decoyflow.bundle import ROOT

module search:
    snakefile: str(ROOT / "workflow/Snakefile")
    config: config["search"]

use rule * from search as search_*

rule count:
    input: "found/peptides.tsv"
    output: "counts/{part}.txt"
    shell: "wc -l < {input} > {output:q}"

rule all:
    default_target: True
    input: rules.search_all.input, "counts/our own.txt"
"""


def test_the_workflow_runs_as_a_module(words, reference, tmp_path):
    given = summary(reference)["settings"]
    config = {key: given[key] for key in ("fasta", "spectra", "report", "compare")}
    (tmp_path / "config.json").write_text(json.dumps({"search": config | {"out": "found"}}))
    (tmp_path / "Snakefile").write_text(IMPORTER)
    result = shell("--configfile", "config.json", "--cores", "2", module="snakemake", cwd=tmp_path)
    assert result.returncode == 0, result.stdout
    assert "rule search_estimate_error:" in result.stdout
    assert tables(tmp_path / "found") == tables(reference)
    assert int((tmp_path / "counts/our own.txt").read_text()) > 100


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    for name in ("config", "envs", "resources", "scripts", "src", "workflow"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def test_snakemake_in_a_clone_plans_the_demo(clone, sage):
    result = shell("--cores", "2", "--dry-run", module="snakemake", cwd=clone)
    assert result.returncode == 0, result.stdout
    assert "rule simulate_demo:" in result.stdout and "results/demo/report.html" in result.stdout


def test_a_clone_is_free_of_lints_where_only_snakemake_is_installed(clone):
    (clone / "bare.py").write_text(
        "import sys\n"
        "absent = 'numpy pandas pyarrow scipy sklearn lxml matplotlib pyteomics sagepy_connector'\n"
        "sys.path[:] = [p for p in sys.path if not p.endswith('src')]\n"
        "from snakemake.cli import main\n"
        "sys.modules.update(dict.fromkeys(absent.split()))\n"
        "main()\n"
    )
    result = shell("--lint", module="bare", cwd=clone)
    assert result.returncode == 0 and "Congratulations" in result.stdout, result.stdout
