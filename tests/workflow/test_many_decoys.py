"""The switch to many decoys for each target, and the default engine, through the workflow."""

import json
import os
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from decoyflow.config.settings import Settings
from decoyflow.demo.experiment import write_demo
from decoyflow.io.files import write_json
from decoyflow.io.notes import Notes
from decoyflow.jobs import choose_decoys
from decoyflow.plan.decoys import most_residues, obstacle, shortfall
from tests.helpers import decoyflow, refused, shell, summary, table
from tests.workflow.cases import lock_without_report


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    """The words that search a run of too few proteins for 1% with one decoy, and its truth."""
    folder = tmp_path_factory.mktemp("band")
    write_demo(folder, seed=2, runs=1, spectra=150, proteins=60)
    files = "--spectra", folder / "simulated_1.mgf", "--fasta", folder / "simulated.fasta"
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", dtype="str")
    return ("run", *files, "--no-compare", "--cores", "2"), truth


def codes(out):
    return {note["code"] for note in summary(out)["notes"]}


def test_a_small_sample_is_searched_again_and_its_lock_reproduces_it(band, tmp_path, sage):
    (words, truth), out = band, tmp_path / "out"
    decoyflow(*words, "--out", out, "--exports", "pin,mztab", "--entrapment", "shuffled")
    found = summary(out)
    assert (found["engine"], found["decoys_per_target"]) == ("builtin", 50)
    assert (
        "many-decoys" in codes(out) and found["audit"]["entrapment"]["peptides"]["combined"] < 0.1
    )
    proteins = {r["engine"]: r["accepted"] for r in found["comparison"] if r["level"] == "proteins"}
    assert proteins["sage"] == 0 and proteins["builtin"] == found["accepted"]["proteins"] > 10
    accepted = table(out).query("q_value <= 0.01 and not is_decoy")
    both = accepted.merge(truth, on="spectrum", suffixes=("", "_true"))
    same = both["sequence"].str.replace("I", "L") == both["sequence_true"].str.replace("I", "L")
    assert len(both) > 40 and same.mean() > 0.95
    assert "DECOY_1_" not in (out / "exports/psms.pin").read_text()
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Each target had 50 decoys" in page and "competed with 50 decoys" in page
    assert "searched with decoyflow&#39;s own engine (version 1) against" in page

    decoyflow("reproduce", lock_without_report(out), "--out", tmp_path / "again", "--cores", "2")
    for name in "psms.tsv", "peptides.tsv", "proteins.tsv":
        assert (tmp_path / "again" / name).read_bytes() == (out / name).read_bytes()


@pytest.fixture(scope="module")
def without_sage(band, tmp_path_factory):
    """The folder and the process of a run at 20%."""
    folder = tmp_path_factory.mktemp("without")
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['sagepy_connector'] = None")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        return folder / "out", shell(
            *band[0], "--out", folder / "out", "--fdr", "20%", "--no-report"
        )


def test_without_sage_builtin_searches_and_a_long_list_needs_no_more(without_sage):
    out, done = without_sage
    assert done.returncode == 0 and "sage is not installed, so builtin" in done.stdout, done.stdout
    found, lock = summary(out), json.loads((out / "decoyflow.lock.json").read_text())
    assert (found["decoys"], found["decoys_per_target"]) == ("peptide-reversed", 1)
    assert (lock["settings"]["engines"], lock["settings"]["decoys_per_target"]) == (["builtin"], 1)
    assert "many-decoys" not in codes(out)


def test_a_chosen_method_prevents_the_switch_and_is_named(band, without_sage, tmp_path):
    shutil.copytree(without_sage[0], tmp_path, dirs_exist_ok=True)  # for its search
    decoyflow(*band[0], "--out", tmp_path, "--engines", "builtin", "--method", "tdc", "--no-report")
    found = summary(tmp_path)
    assert found["decoys_per_target"] == 1 and found["accepted"]["proteins"] == 0
    assert any("not tried, since you set `method`" in warning for warning in found["warnings"])


def test_the_rule_of_the_switch():
    assert shortfall({"psms": 900, "proteins": 200}, 0.01) is None
    assert "199 protein groups are" in shortfall({"psms": 900, "proteins": 199}, 0.01)
    assert shortfall({"proteins": 40}, 0.05) is None and shortfall({"proteins": 39}, 0.05)
    assert obstacle(Settings(fdr=0.05), ["default"]) is None
    assert "`engines`" in obstacle(Settings(engines=["comet"]), ["default"])
    assert "over 255" in obstacle(Settings(search={"max_length": 300}), ["default"])


@pytest.mark.parametrize(("specificity", "decoys"), [("full", 50), ("unspecific", 1)])
def test_a_database_too_large_to_search_whole_prevents_the_switch(tmp_path, specificity, decoys):
    write_json(tmp_path / "c", {"variants": [{"accepted": {"psms": 0}, "passing": {}}]})
    write_json(tmp_path / "d", {"databases": [{"search": "default", "residues": 23_000_000}]})
    most = {"default": most_residues(Settings(search={"specificity": specificity}), "default")}
    job = SimpleNamespace(
        input=SimpleNamespace(conclusion=tmp_path / "c", databases=[tmp_path / "d"]),
        params=SimpleNamespace(fdr=0.01, obstacle=None, most_residues=most),
    )
    assert choose_decoys.run(job, notes := Notes(quiet=True)) == {"decoys_per_target": decoys}
    assert any("too large" in note.message for note in notes) == (decoys == 1)


def test_separate_searches_cannot_have_many_decoys(band, tmp_path, capsys):
    words = "--decoys-per-target", "9", "--set", "separate_searches=true", "--out", tmp_path
    assert "need one decoy for each target" in refused(capsys, *band[0], *words)
