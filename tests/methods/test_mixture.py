from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.methods import mixture
from decoyflow.stats import gaussians

TABLE = simulate_psms(spectra=20_000, seed=1, useless=5, null=("gumbel", "normal"))[0]
MANY = ["delta", "score", "informative_1", "informative_2", *(f"useless_{i}" for i in (1, 2, 3))]


def fit(table, features=None):
    notes = Notes(quiet=True)
    return mixture.fit(table, features=features, seed=2, notes=notes), notes


@pytest.fixture(scope="module")
def model():
    return fit(TABLE)[0]


@pytest.mark.parametrize("charge", [2, 3])
def test_the_score_is_minus_the_log_of_a_rank_among_the_charges_decoys(model, charge):
    score = mixture.apply(model, TABLE)[TABLE.frame["is_decoy"] & (TABLE.frame["charge"] == charge)]
    for share in (0.2, 0.05, 0.02):
        assert np.mean(score >= -np.log(share)) == pytest.approx(share, rel=0.35)


def test_the_best_matches_do_not_tie(model):
    assert len(set(np.sort(mixture.apply(model, TABLE))[-5000:])) == 5000


def test_low_scores_and_short_peptides_come_last(model):
    frame = TABLE.frame.nlargest(3, "score").assign(sequence=["PEPTLK", "PEPTLK", "PEPTK"])
    frame["score"] *= [1, -1, 1]
    good, low, short = mixture.apply(model, TABLE.with_frame(frame))
    assert low < short <= 0 < good


def test_sim_is_used_where_present(model):
    table = TABLE.with_frame(TABLE.frame[:3000].rename(columns={"informative_1": "sim"}))
    assert [feature["name"] for feature in model["features"]] == ["score", "delta"]
    assert [feature["name"] for feature in fit(table)[0]["features"]] == ["score", "delta", "sim"]


def test_the_score_alone_is_a_named_fallback():
    assert "one-feature" in fit(simulate_psms(spectra=1000, seed=2, delta=False)[0])[1].codes()


def test_em_that_stops_short_is_named(monkeypatch):
    monkeypatch.setattr(gaussians, "_MAX_STEPS", 1)
    assert "not-converged" in fit(TABLE)[1].codes()


@pytest.mark.parametrize("features", [None, MANY])
def test_the_grid_holds_the_decoys_density(features):
    x, y = np.linspace(0, 14, 141), np.linspace(-4, 8, 121)
    density, score = mixture.grid(fit(TABLE, features)[0], 2, ("score", x), ("delta", y))
    decoys = TABLE.frame.query("is_decoy and charge == 2")
    mass = density * 0.1 * 0.1
    assert density.shape == score.shape == (121, 141)
    assert mass.sum() == pytest.approx(1, abs=0.02)
    assert mass.sum(axis=0) @ x == pytest.approx(decoys["score"].mean(), rel=0.03)
    assert mass.sum(axis=1) @ y == pytest.approx(decoys["delta"].mean(), rel=0.05)
    assert score[50, 0] < 0 < score[50, 60] < score[50, -1]


def test_the_grid_needs_the_models_features(model):
    with pytest.raises(DecoyflowError, match="no feature 'sim'"):
        mixture.grid(model, 2, ("score", np.zeros(1)), ("sim", np.zeros(1)))


@pytest.mark.parametrize("features", [None, MANY])
def test_after_separate_searches_a_smaller_delta_never_helps(features):
    table = replace(TABLE, origin=replace(TABLE.origin, separate=True))
    model = fit(table, features)[0]
    smaller = table.with_frame(table.frame.assign(delta=table.frame["delta"] / 4))
    gain = mixture.apply(model, smaller) - mixture.apply(model, table)
    assert gain.min() < 0
    assert gain.max() < 1e-9
