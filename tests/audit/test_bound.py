"""The bound on the false share: against the paper's simulation, known truth, and its refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import decoyflow
from benchmarks.simulation.psms import simulate_psms
from decoyflow.audit.bound import false_share_bound
from decoyflow.audit.statement import rounded_up
from decoyflow.stats.band import most_false
from decoyflow.stats.fdr import q_values
from tests import helpers

SIMULATED = {"spectra": 3000, "seed": 1, "separation": 5.0, "present": 0.8, "charges": (2,)}


@pytest.mark.parametrize(("ratio", "most"), [(1, 12), (1, 300), (0.4, 60), (50, 400), (2.5, 100)])
def test_the_band_holds_in_95_percent_of_paths_and_not_many_more(ratio, most):
    band = most_false(np.arange(most), most_decoys=most - 1, ratio=ratio)
    false = np.random.default_rng(0).geometric(ratio / (ratio + 1), (10_000, most)) - 1
    assert 0.945 < (false.cumsum(axis=1) <= band).all(axis=1).mean() < 0.975


@pytest.mark.parametrize("ratio", [0.1, 1, 3, 1000])
def test_a_band_of_one_point_is_the_geometric_quantile(ratio):
    (limit,) = most_false(np.array([0]), most_decoys=0, ratio=ratio)
    assert limit == stats.nbinom.ppf(0.95, 1, ratio / (ratio + 1))


def test_a_band_too_long_to_convolve_directly_stays_near_the_normal_quantile():
    (limit,) = most_false(np.array([50_000]), most_decoys=50_000, ratio=0.5)
    assert 100_000 + 2.5 * 548 < limit < 1.06 * 100_000 + 3.5 * 548


@pytest.mark.parametrize(("ratio", "repeats"), [(1, 1), (0.5, 1), (20, 1), (1, 3)])
def test_the_bound_covers_the_false_share(ratio, repeats):
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        is_true = np.repeat(np.arange(2000) < 1000, repeats)
        is_decoy = np.repeat(rng.random(2000) < ratio / (ratio + 1), repeats) & ~is_true
        score = np.repeat(rng.normal(size=2000), repeats) + 3 * is_true
        passes = q_values(score, is_decoy, decoy_ratio=ratio) <= 0.02
        targets, decoys = (np.array([(passes & own).sum()]) for own in (~is_decoy, is_decoy))
        terms = {"winners": len(score), "level": 0.02, "ratio": ratio, "repeats": repeats}
        share = (passes & ~is_decoy & ~is_true).sum() / targets[0]
        covered.append(share <= false_share_bound(targets, decoys, **terms) < 0.08)
    assert np.mean(covered) >= 0.95


def audit(knobs=(), **settings):
    frame = simulate_psms(**SIMULATED | dict(knobs))[0].frame
    return decoyflow.estimate_fdr(frame, **{"method": "tdc"} | settings).summary["audit"]


@pytest.fixture(scope="module")
def plain():
    return audit()["bound"]


def test_each_level_has_a_bound_that_grows_as_the_list_shrinks(plain):
    assert plain["psms"] > 0.015 and plain["peptides"] < plain["proteins"] < 0.04


def test_more_decoys_tighten_it_and_groups_or_repeats_widen_it(plain):
    assert 0.01 < audit({"decoy_ratio": 5}, decoy_ratio=5)["bound"]["peptides"] < plain["peptides"]
    for found, word in (
        (audit({"runs": 3}, groups="run"), "3 groups"),
        (audit({"repeats": 2}), "1.8 spectra"),
    ):
        assert found["bound"]["psms"] > 1.1 * plain["psms"]
        assert word in found["bound_remarks"]["psms"] and "widened" in found["bound_statement"]


@pytest.mark.parametrize(
    ("knobs", "settings", "missing", "why"),
    [
        ({"repeats": 10}, {"fdr": 0.05}, ["psms"], "share a wrong peptide"),
        ({}, {"method": "gld"}, ["psms", "peptides"], "`gld` does not count"),
        ({}, {"protein_method": "single-peptide"}, ["proteins"], "does not count"),
        ({"correct": 0.0}, {}, ["psms", "peptides", "proteins"], "none is accepted"),
        (
            {"rig": "handicap", "rig_strength": 2.5, "entrapment": 1.0},
            {"entrapment_tag": "ENTRAP_"},
            ["psms", "peptides", "proteins"],
            "has refuted the decoys",
        ),
    ],
)
def test_it_is_withheld_where_its_assumptions_fail(knobs, settings, missing, why):
    found = audit(knobs, **settings)
    assert [name for name, share in found["bound"].items() if share is None] == missing
    assert why in found["bound_statement"]


def test_it_is_stated_in_the_terminal_and_rounded_up(tmp_path, capsys):
    rows = [(n, helpers.peptide(n), f"{'DECOY_' * (n % 2) * (n < 200)}P{n}", n) for n in range(700)]
    pin = helpers.write_pin(tmp_path / "a.pin", rows)
    helpers.decoyflow("fdr", pin, "--method", "tdc", "--no-report", "--out", tmp_path / "out")
    share = helpers.summary(tmp_path / "out")["audit"]["bound"]["peptides"]
    said = capsys.readouterr().out
    assert f"{rounded_up(share)} of the 504 peptides" in said and "no test of the decoys" in said
    assert pd.Series([0.0161, 0.016, 0.00123]).map(rounded_up).tolist() == ["1.7%", "1.6%", "0.13%"]
