import numpy as np
import pytest
from scipy import stats

from benchmarks.simulation.psms import simulate_engines, simulate_psms
from benchmarks.simulation.scenario import NULL_SHAPES
from decoyflow.columnar.psms import COLUMNS, PsmTable


def joined(**knobs):
    table, truth = simulate_psms(**{"spectra": 6000, "seed": 0} | knobs)
    return table.frame.join(truth)


def test_the_table_follows_the_schema_and_the_seed(tmp_path):
    knobs = {"spectra": 300, "runs": 3, "candidates": 4, "useless": 1, "collinear": 1}
    table, _ = simulate_psms(seed=1, **knobs)
    assert tuple(table.frame.columns[: len(COLUMNS)]) == COLUMNS
    assert table.features == ["delta", "informative_1", "informative_2", "useless_1", "collinear_1"]
    assert table.frame.groupby(["run", "spectrum"])["peptide"].nunique().tolist() == [4] * 300
    lead = -np.diff(table.frame["score"].to_numpy().reshape(300, 4))
    assert table.frame["delta"].to_numpy().reshape(300, 4)[:, :3] == pytest.approx(lead)
    table.write(tmp_path / "psms.parquet")
    again, other = (simulate_psms(seed=seed, **knobs)[0] for seed in (1, 2))
    assert PsmTable.read(tmp_path / "psms.parquet").frame.equals(again.frame)
    assert not other.frame.equals(table.frame)


@pytest.mark.parametrize("shape", NULL_SHAPES)
def test_false_targets_and_decoys_share_the_named_null(shape):
    rows = joined(correct=0, null=shape, charges=(2,))
    laws = {
        "gumbel": stats.gumbel_r(),
        "normal": stats.norm(),
        "gamma": stats.gamma(4),
        "lognormal": stats.lognorm(0.35),
        "logistic": stats.logistic(),
        "exponential": stats.expon(),
    }
    law = laws[shape]
    assert not rows[["correct", "peptide_present", "protein_present"]].any(axis=None)
    for _, side in rows.groupby("is_decoy"):
        assert len(side) == pytest.approx(3000, abs=150)
        assert stats.kstest((side["score"] - 5) * law.std() + law.mean(), law.cdf).pvalue > 1e-3


def test_no_column_tells_false_targets_from_decoys():
    rows = joined(candidates=3, foreign=0.2, useless=1).query("~correct")
    for column in ("score", "delta", "informative_1", "useless_1", "charge"):
        sides = [side for _, side in rows.groupby("is_decoy")[column]]
        assert stats.mannwhitneyu(*sides).pvalue > 1e-3, column


def test_names_sequences_and_truth_agree():
    rows = joined(entrapment=1.5, shared=0.3, proteins=100)
    assert rows["proteins"].str.startswith("DECOY_").equals(rows["is_decoy"])
    assert rows["proteins"].str.startswith("ENTRAP_").equals(rows["is_entrapment"])
    assert rows["sequence"].nunique() == rows.groupby(["pair", "is_decoy"]).ngroups
    assert 0.2 < rows["proteins"].str.contains(";").mean() < 0.4
    decoys = rows[rows["is_decoy"]]
    assert [s[-2::-1] + s[-1] for s in decoys["sequence"]] == decoys["twin"].tolist()
    assert rows.query("correct")[["peptide_present", "protein_present"]].all(axis=None)
    assert not rows.query("is_decoy or is_entrapment")["protein_present"].any()
    false_targets = rows.query("~correct and ~is_decoy")
    assert false_targets["is_entrapment"].mean() == pytest.approx(1.5 / 2.5, abs=0.05)


def test_separate_searches_give_each_spectrum_both_sides():
    rows = joined(spectra=200, separate=True, candidates=2)
    assert rows.groupby(["spectrum", "is_decoy"]).size().tolist() == [2] * 400


def test_repeats_match_the_same_wrong_peptide():
    by_analyte = joined(correct=0, repeats=20).groupby("analyte")
    assert by_analyte["peptide"].nunique().tolist() == [1] * 300
    assert by_analyte["informative_1"].mean().var() == pytest.approx(0.3 + 0.7 / 20, abs=0.1)


def test_engines_are_dependent_but_not_equal():
    (first, _), (second, _) = simulate_engines(spectra=3000, seed=0, engines=2, correct=0)
    assert 0.5 < (first.frame["peptide"] == second.frame["peptide"]).mean() < 0.9
    assert first.frame["score"].corr(second.frame["score"]) > 0.7


@pytest.mark.parametrize("knobs", [{"null": "x"}, {"rig": "x"}, {"foreign": 0.6}, {"runs": 0}])
def test_bad_knobs_are_refused(knobs):
    with pytest.raises(ValueError, match=next(iter(knobs))):
        joined(**knobs)
