"""The workflow as other Snakemake users meet it: in a clone, and as a module."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from decoyflow.bundle import ROOT
from tests.cluster.results import tables
from tests.helpers import pin_of, shell, summary

IMPORTER = """
from decoyflow.bundle import ROOT

module search:
    snakefile: str(ROOT / "workflow/Snakefile")
    config: config["search"]

use rule * from search as search_*

rule fetch:
    output: "data/{name}"
    shell: "cp {config[origin]:q}/{wildcards.name} {output}"

rule count:
    input: "found/peptides.tsv"
    output: "counts/{part}.txt"
    shell: "wc -l < {input} > {output:q}"

rule all:
    default_target: True
    input: rules.search_all.input, "counts/our own.txt"

onsuccess:
    assert workflow.scheduler.job_rate_limiter is None
"""
# What snakedeploy writes, beside its copy of config/.
DEPLOYED = """
configfile: "config/config.yaml"

module decoyflow:
    snakefile: {snakefile!r}
    config: config

use rule * from decoyflow
"""


def test_a_module_takes_inputs_that_other_rules_have_yet_to_make(words, reference, tmp_path):
    given = summary(reference)["settings"]
    config = {key: [f"data/{Path(f).name}" for f in given[key]] for key in ("fasta", "spectra")}
    config |= {"report": False, "compare": False, "decoys_per_target": 1, "fdr": "10%"}
    config["out"] = "found"
    origin = str(Path(given["fasta"][0]).parent)
    (tmp_path / "config.json").write_text(json.dumps({"search": config, "origin": origin}))
    (tmp_path / "Snakefile").write_text(IMPORTER)
    words = ("--configfile", "config.json", "--cores", "2")
    result = shell(*words, module="snakemake", cwd=tmp_path)
    assert result.returncode == 0, result.stdout
    assert "rule search_estimate_error:" in result.stdout and "Accepted at 10%" in result.stdout
    assert tables(tmp_path / "found") == tables(reference)
    assert int((tmp_path / "counts/our own.txt").read_text()) > 100
    assert "Nothing to be done" in shell(*words, "-n", module="snakemake", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("config", "files", "expected"),
    [
        (None, [], "results/demo/report.html"),
        ("results: a.pin\nout: found\n", ["config/a.pin"], "config/found/peptides.tsv"),
        ("results: ../a.pin\nout: ../found\n", ["a.pin"], "found/proteins.tsv"),
        ("results: a.pin\nout: found\n", ["a.pin"], "found/peptides.tsv"),
    ],
)
def test_paths_are_right_after_snakedeploy(tmp_path, sage, config, files, expected):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    if config:
        (tmp_path / "config/config.yaml").write_text(config)
    for name in files:
        pin_of(tmp_path / name, 10)
    (tmp_path / "workflow").mkdir()
    snakefile = str(ROOT / "workflow/Snakefile")
    (tmp_path / "workflow/Snakefile").write_text(DEPLOYED.format(snakefile=snakefile))
    result = shell(expected, "--dry-run", module="snakemake", cwd=tmp_path)
    assert result.returncode == 0 and "rule publish:" in result.stdout, result.stdout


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


def test_the_demo_runs_as_shipped(clone, sage):
    result = shell("run", "--config", "config/config.yaml", "--cores", "2", cwd=clone)
    assert result.returncode == 0 and "Accepted at 1%" in result.stdout, result.stdout
    out = clone / "results/demo"
    assert (out / "report.html").exists() and summary(out)["audit"]["entrapment"]


def test_data_on_the_command_line_replace_the_demo_and_a_kill_is_survived(clone, words, reference):
    given = summary(reference)["settings"]
    config = [f"{key}={json.dumps(given[key])}" for key in ("spectra", "fasta")]
    config += ["decoys_per_target=1", "fdr=10%"]
    words = ["--cores", "2", "--config", *config, "report=False", "compare=False"]
    with subprocess.Popen(
        [sys.executable, "-m", "snakemake", *words],
        cwd=clone,
        start_new_session=True,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any("rule add_evidence:" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGKILL)
    (clone / "results/work/.partial-1-left").touch()
    for usual in ("--unlock", "--rerun-incomplete"):
        result = shell(usual, *words, module="snakemake", cwd=clone)
        assert result.returncode == 0, result.stdout
    assert "rule search:" not in result.stdout and "Accepted at 10%" in result.stdout
    assert tables(clone / "results") == tables(reference) and not list(clone.rglob(".partial-*"))


def test_a_refusal_is_one_line_of_plain_snakemake(clone):
    pin_of(clone / "a.pin", 10)
    pin_of(clone / "results/psms.tsv", 10)
    result = shell("--cores", "1", "--config", "results=a.pin", module="snakemake", cwd=clone)
    assert result.returncode == 1 and "Traceback" not in result.stdout
    assert "results/psms.tsv: decoyflow did not write this" in result.stdout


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
