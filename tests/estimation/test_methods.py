"""Every method, from a file to its tables."""

import json

import numpy as np
import pandas as pd
import pytest

import decoyflow as api
from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.writing import write_table
from tests.helpers import decoyflow, peptide, refused, summary, table, write_pin

METHODS = ("tdc", "gld", "spline", "mixture", "cutoffs", "rescore")


@pytest.fixture(scope="module")
def simulated():
    return simulate_psms(spectra=6000, seed=3, runs=2, candidates=2, entrapment=1.0, shared=0.1)


def analysed(frame, folder, *words):
    folder.mkdir(exist_ok=True)
    write_table(folder / "in.tsv", frame)
    decoyflow("fdr", folder / "in.tsv", "--out", folder / "out", "--no-report", *words)
    return folder / "out"


@pytest.fixture(scope="module")
def compared(simulated, tmp_path_factory):
    words = ("--compare", "--entrapment-tag", "ENTRAP_", "--entrapment-ratio", "1")
    return analysed(simulated[0].frame, tmp_path_factory.mktemp("compared"), *words), words


def test_row_order_changes_no_table(simulated, compared, tmp_path):
    first, words = compared
    second = analysed(simulated[0].frame.sample(frac=1, random_state=0), tmp_path, *words)
    names = [path.relative_to(first) for path in first.rglob("*.tsv")]
    assert len(names) > 4 * len(METHODS)
    assert [n for n in names if (first / n).read_bytes() != (second / n).read_bytes()] == []


@pytest.mark.parametrize("method", METHODS)
def test_every_method_fills_the_contract(compared, simulated, method):
    (folder,) = compared[0].glob(f"variants/given/*/{method}")
    psms, peptides = table(folder), table(folder, "peptides")
    assert list(psms.columns[:11]) == [
        *("run", "spectrum", "charge", "peptide", "sequence", "proteins", "is_decoy"),
        *("score", "p_value", "q_value", "pep"),
    ]
    assert list(peptides.columns[:9]) == [
        *("peptide", "sequence", "proteins", "is_decoy", "score", "q_value", "pep", "psms", "runs")
    ]
    assert len(psms) == len(psms.drop_duplicates(["run", "spectrum"])) == 6000
    assert psms["score"].is_monotonic_decreasing and psms["pep"].is_monotonic_increasing
    assert psms[["p_value", "q_value", "pep"]].gt(0).all(axis=None)
    assert psms[["p_value", "q_value", "pep"]].le(1).all(axis=None)
    truth = simulated[0].frame.assign(correct=simulated[1]["correct"])
    accepted = psms.query("q_value <= 0.05 and not is_decoy").merge(
        truth, on=["run", "spectrum", "sequence"]
    )
    assert len(accepted) > 2000
    assert 0.03 < 1 - accepted["correct"].mean() < 0.07
    assert json.loads((folder / "model.json").read_text())["method"] == method


def test_the_headline_is_the_chosen_method_and_leaves_entrapment_out(compared):
    out = compared[0]
    found, psms = summary(out), table(out)
    passing = psms.query("q_value <= 0.01 and not is_decoy")
    trapped = passing["proteins"].str.split(";").map(lambda ids: all("ENTRAP_" in i for i in ids))
    assert found["method"] == "rescore" and trapped.any()
    assert found["accepted"]["psms"] == (~trapped).sum()
    assert found["audit"]["entrapment"]["psms"]["combined"] == pytest.approx(2 * trapped.mean())
    assert found["accepted"]["proteins"] == table(out, "proteins")["accepted"].sum()
    rows = pd.read_csv(out / "comparison.tsv", sep="\t")
    assert set(rows["method"]) == set(METHODS) and rows["protein_method"].nunique() == 5
    assert list(rows.query("headline")["accepted"]) == list(found["accepted"].values())


def test_python_gives_what_the_command_gives(compared):
    results = api.estimate_fdr(
        api.read_psms(compared[0].parent / "in.tsv"), entrapment_tag="ENTRAP_"
    )
    assert results.summary["accepted"] == summary(compared[0])["accepted"]
    assert np.array_equal(results.psms["q_value"], table(compared[0])["q_value"])
    assert list(api.q_values([3, 2, 1], [False, False, True])) == [0.5, 0.5, 1]
    with pytest.raises(api.DecoyflowError, match="both targets and decoys"):
        api.q_values([3, 2], [False, False])


@pytest.mark.parametrize("method", METHODS)
def test_five_decoys_far_below_give_a_named_fallback_and_no_zero(tmp_path, method):
    rows = [(scan, peptide(scan), f"P{scan}", 100 + scan) for scan in range(300)]
    rows += [(scan, peptide(scan), f"DECOY_P{scan}", scan - 300) for scan in range(300, 305)]
    pin = write_pin(tmp_path / "a.pin", rows)
    decoyflow("fdr", pin, "--out", tmp_path / "out", "--method", method, "--no-report")
    psms = table(tmp_path / "out")
    assert (psms[["p_value", "q_value", "pep"]] > 0).all(axis=None)
    assert any(line.startswith("Fallback") for line in summary(tmp_path / "out")["warnings"])


def test_no_correct_match_gives_nothing(tmp_path):
    out = analysed(simulate_psms(spectra=4000, seed=1, correct=0)[0].frame, tmp_path, "--compare")
    rows = pd.read_csv(out / "comparison.tsv", sep="\t")
    assert (rows["accepted"] == 0).all()
    assert summary(out)["method"] == "tdc"


def test_mixmax_keeps_both_searches_and_needs_them(tmp_path, simulated, capsys):
    frame = simulate_psms(spectra=3000, seed=2, separate=True, separation=6)[0].frame
    out = analysed(frame, tmp_path, "--method", "mixmax")
    assert len(table(out)) == 6000 and summary(out)["accepted"]["psms"] > 500
    write_table(tmp_path / "in.tsv", simulated[0].frame)
    words = ("fdr", tmp_path / "in.tsv", "--out", out, "--method", "mixmax")
    assert "searched apart" in refused(capsys, *words)
    assert len(table(out)) == 6000


def test_another_tools_q_values_are_audited_without_decoys(tmp_path):
    lines = ["PSMId\tscore\tq-value\tposterior_error_prob\tpeptide\tproteinIds"]
    for scan in range(1000):
        protein = f"trap|{scan}" if scan % 20 == 0 else f"P{scan}"
        lines.append(f"r_{scan}_2_1\t{-scan}\t0.005\t0.01\tK.{peptide(scan // 2)}.A\t{protein}")
    (tmp_path / "r.psms.txt").write_text("\n".join(lines) + "\n")
    words = ("--entrapment-tag", "trap|", "--entrapment-ratio", "2", "--out", tmp_path / "out")
    decoyflow("fdr", tmp_path / "r.psms.txt", *words)
    audit = summary(tmp_path / "out")["audit"]["entrapment"]["psms"]
    assert (audit["lower_bound"], audit["verdict"]) == (0.05, "exceeded")
    assert audit["combined"] == pytest.approx(0.075)


def test_hostile_names_stay_text(tmp_path):
    names = ["=1+1", "<script>", "{x}", '"q', "-x"]
    rows = [(scan, peptide(scan), name, 10 - scan) for scan, name in enumerate(names)]
    pin = write_pin(tmp_path / "a.pin", [*rows, (9, peptide(9), "DECOY_x", 1)])
    out = tmp_path / "out"
    decoyflow("fdr", pin, "--out", out, "--no-report", "--exports", "parquet,percolator,pin")
    assert list(table(out)["proteins"][:5]) == ["'=1+1", "<script>", "{x}", '"q', "'-x"]
    assert list(pd.read_parquet(out / "exports/psms.parquet")["proteins"][:5]) == names
    assert len(api.read_psms(out / "exports/psms.pin")) == 6
    assert len(api.read_psms(out / "exports/percolator.target.psms.txt")) == 5


def test_a_second_analysis_leaves_nothing_outdated(tmp_path):
    rows = [
        (scan, peptide(scan), f"{'DECOY_' * (scan % 3 == 0)}P{scan}", scan) for scan in range(60)
    ]
    pin, out = write_pin(tmp_path / "a.pin", rows), tmp_path / "out"
    decoyflow("fdr", pin, "--out", out, "--exports", "parquet,pin,percolator")
    (out / "plots" / "mine.svg").touch()
    decoyflow("fdr", pin, "--out", out, "--no-report")
    left = [*out.glob("plots/*"), *out.glob("exports/*"), *out.glob("*.html")]
    assert [path.name for path in left] == ["mine.svg"]
