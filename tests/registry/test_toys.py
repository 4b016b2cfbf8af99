"""A method, a protein method or an export is one file and one line of a registry."""

import json
import subprocess
import sys

import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.cli import main
from decoyflow.plan.code import closure
from decoyflow.registry.exports import EXPORTS, Exporter
from decoyflow.registry.methods import METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from tests.helpers import summary, table
from tests.report.cases import analysed, lettering, text

FRAME = simulate_psms(spectra=1500, seed=1, proteins=300)[0].frame
WORDS = ("--method", "Centre", "--protein-method", "tally", "--exports", "list", "--fdr", "5%")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(METHODS.modules, "centre", "tests.registry.toy_method")
        patch.setitem(PROTEIN_METHODS.modules, "tally", "tests.registry.toy_protein_method")
        patch.setitem(EXPORTS, "list", Exporter("tests.registry.toy_export", ("list.txt",)))
        yield analysed(FRAME, tmp_path_factory.mktemp("toys"), *WORDS)


def test_they_make_the_tables(out):
    told, psms, proteins = summary(out), table(out), table(out, "proteins")
    assert (told["method"], told["protein_method"]) == ("centre", "tally")
    means = json.loads((out / told["variant"] / "model.json").read_text())["sets"]["default"]
    shifts = sorted(set((psms["engine_score"] - psms["score"]).round(6)))
    assert shifts == pytest.approx(sorted(means["model"]["means"]), abs=1e-5)
    accepted = proteins[proteins["accepted"]]
    assert len(accepted) > 20 and (accepted["score"] == accepted["score"].round()).all()
    published = psms["peptide"][(psms["q_value"] <= 0.05) & ~psms["is_decoy"]]
    assert (out / "exports/list.txt").read_text().split() == sorted(set(published))


def test_they_are_in_the_report(out):
    assert "Fold" in lettering(out, "fold_means") and "Centred score" in lettering(out, "scores")
    assert "The decoys' means. One for each fold." in text(out, "comparison")
    assert text(out, "table-tally").startswith("Groups counted")
    for words in ("PSMs were centred [2].", "ranked by their peptides [5].", "On Centring."):
        assert words in text(out, "methods")


def test_they_are_in_the_help(out, capsys):
    with pytest.raises(SystemExit):
        main(["fdr", "--help"])
    assert {"centre", "tally", "list"} <= set(capsys.readouterr().out.split())


def test_a_method_learns_from_a_bounded_sample_whatever_the_order(out, tmp_path):
    other = analysed(FRAME[::-1], tmp_path, *WORDS, "--no-report")
    first, second = (
        next(o.glob("variants/*/*/centre/model.json")).read_text() for o in (out, other)
    )
    assert first == second and json.loads(first)["sets"]["default"]["model"]["rows"] == 500


def test_names_need_no_numpy_and_methods_no_matplotlib():
    script = (
        "import sys, decoyflow.cli.parser, decoyflow.report.captions as c, decoyflow.registry as r;"
        "assert 'numpy' not in sys.modules;"
        "[*r.methods.METHODS.values(), *r.protein_methods.PROTEIN_METHODS.values()];"
        "assert 'matplotlib' not in sys.modules; assert c.CAPTIONS['mixture'].title"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_search_is_repeated_for_a_change_in_a_method():
    modules = {module for module, _ in closure("search", ("decoyflow.engines.comet",))}
    assert "decoyflow.engines.comet" in modules
    assert not [m for m in modules if m.split(".")[1:2] in (["methods"], ["presentation"])]
