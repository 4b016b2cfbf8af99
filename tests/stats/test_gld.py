import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.stats.charge_nulls import ChargeNulls, fit_charge_nulls, held_out_log_p
from decoyflow.stats.fdr import q_values
from decoyflow.stats.gld import Null, empirical_null, fit_null, model_fdr
from decoyflow.stats.lambdas import fit_lambdas, quantile

LAWS = {
    "gumbel": stats.gumbel_r(),
    "normal": stats.norm(),
    "gamma": stats.gamma(3),
    "lognormal": stats.lognorm(0.4),
    "negative binomial": stats.nbinom(20, 0.4),
}
NOMINAL = np.array([1e-2, 1e-3, 1e-4])


@pytest.mark.parametrize("name", LAWS)
def test_the_true_tail_is_within_twofold_of_the_nominal(name):
    law, rng, tails = LAWS[name], np.random.default_rng(0), []
    grid = np.unique(law.isf(np.geomspace(0.1, 1e-9, 2000)))
    at_least = law.sf(grid - 1e-9)
    for _ in range(30):
        log_p = fit_null(law.rvs(10_000, random_state=rng)).log_p(grid)
        tails.append([at_least[log_p <= np.log(p)].max() for p in NOMINAL])
    ratio = np.mean(tails, axis=0) / NOMINAL
    assert np.all((ratio > 0.5) & (ratio < 2)), ratio


def test_a_generalized_lambda_is_recovered():
    y, true = np.linspace(0, 1, 1501).clip(3e-4, 1 - 3e-4), (2.0, 0.2, 0.05, 0.12)
    scores = quantile(y, true)
    assert np.interp(scores, quantile(y, fit_lambdas(scores)), y) == pytest.approx(y, abs=0.005)


def test_a_cut_below_the_peak_does_not_spoil_the_tail():
    null, p = fit_null(stats.norm.ppf((np.arange(2000) + 0.5) / 2000)), np.array([0.1, 0.05, 0.01])
    assert np.exp(null.log_p(stats.norm.isf(p))) == pytest.approx(p, rel=0.2)


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 30, 101, 900, 1501, 4000]),
    st.sampled_from(["plain", "rounded", "floor", "outlier", "two peaks", "constant", "uniform"]),
    st.sampled_from([1e-9, 1.0, 1e9]),
)
def test_p_is_a_falling_probability_for_any_decoys(seed, size, oddity, scale):
    rng = np.random.default_rng(seed)
    x = rng.gumbel(size=size)
    odd = {
        "plain": x,
        "rounded": np.round(2 * x),
        "floor": np.maximum(x, 1),
        "outlier": x + 1e6 * (np.arange(size) == 0),
        "two peaks": x + 30 * rng.integers(2, size=size),
        "constant": np.ones(size),
        "uniform": rng.random(size),
    }
    scores, charge = scale * odd[oddity], np.full(size, 2)
    nulls = fit_charge_nulls(scores, charge, np.array([2]), Notes(quiet=True))
    grid = np.sort(np.append(scores, scale * np.linspace(-50, 2000, 3000)))
    log_p = nulls.null_for(2).log_p(grid)
    assert np.isfinite(log_p).all() and log_p[0] == 0
    assert np.all(np.diff(log_p) <= 1e-12)
    assert np.all(nulls.null_for(2).density(grid) >= 0)
    stored = ChargeNulls.from_json(json.loads(json.dumps(nulls.to_json(), allow_nan=False)))
    assert np.array_equal(stored.null_for(2).log_p(grid), log_p)


def test_empirical_p_values_by_hand():
    null = empirical_null(np.array([1, 2, 2, 4.0]))
    p = np.exp(null.log_p(np.array([0, 1, 1.5, 2, 3, 4, 9])))
    assert 5 * p == pytest.approx([5, 5, 4, 4, 2, 2, 1])


def test_a_large_null_is_small_to_store_and_empirical_below_the_fit():
    scores = np.random.default_rng(0).normal(size=200_000)
    stored = json.dumps(fit_null(scores).to_json())
    null, x = Null.from_json(json.loads(stored)), np.linspace(-3, 2, 50)
    assert len(stored) < 50_000
    assert np.exp(null.log_p(x)) == pytest.approx([np.mean(scores >= v) for v in x], abs=5e-4)


@pytest.mark.parametrize("size", [1400, 6000])
def test_the_density_follows_the_truth_across_the_cut(size):
    law, x = stats.gumbel_r(), np.linspace(-0.5, 10, 1000)
    null = fit_null(law.ppf((np.arange(size) + 0.5) / size))
    assert null.density(x) == pytest.approx(law.pdf(x), abs=0.05)


@pytest.mark.parametrize("scores", [np.arange(99.0), np.ones(500), np.arange(600) % 3])
def test_too_few_or_too_equal_decoys_cannot_be_fitted(scores):
    with pytest.raises(CannotFit):
        fit_null(scores)


def test_charges_get_their_own_nulls_and_rare_ones_join():
    charge, notes = np.repeat([1, 2, 3, 4], [5, 2000, 1000, 30]), Notes()
    score = np.random.default_rng(0).normal(3.0 * np.clip(charge, 2, 3))
    nulls = fit_charge_nulls(score, charge, np.array([2, 5, 5]), notes)
    assert list(nulls.groups) == [(1, 2), (3, 4, 5)]
    assert notes.codes() == {"charges-joined"}
    p = np.exp(nulls.log_p(np.array([7.645, 10.645, 10.645]), np.array([2, 3, 9])))
    assert p == pytest.approx(0.05, abs=0.015)


def test_few_decoys_fall_back_to_counting():
    rng, notes = np.random.default_rng(0), Notes()
    is_decoy, charge = np.arange(300) < 20, np.full(300, 2)
    score = rng.normal(3.0 * (np.arange(300) >= 40))
    nulls = fit_charge_nulls(score[is_decoy], charge[is_decoy], charge, notes)
    assert notes.codes() == {"empirical-null"}
    q, _ = model_fdr(nulls.log_p(score, charge), is_decoy)
    assert q == pytest.approx(q_values(score, is_decoy))


def test_a_held_out_decoy_does_not_shape_its_own_null():
    score, fold = np.array([1, 2, 3, 4.0]), np.array([0, 0, 1, 1])
    assert np.exp(held_out_log_p(score, np.full(4, 2), fold)) == pytest.approx([1, 1, 1 / 3, 1 / 3])


def test_model_fdr_by_hand():
    p = np.array([0.0025, 0.25, 0.3, 0.3, 0.4, 0.6, 0.9, 1.0])
    is_decoy = np.array([0, 0, 0, 1, 0, 0, 1, 1], dtype=bool)
    q, hit_rate = model_fdr(np.log(p), is_decoy)
    assert q == pytest.approx([0.01**0.5, 0.4, 0.4, 0.4, 0.4, 2.4 / 5, 3.6 / 5, 4 / 5])
    assert hit_rate == pytest.approx([0, 0, 1 / 3, 1 / 3, 1 / 4, 1 / 5, 2 / 5, 3 / 5])
    assert model_fdr(np.log(p), is_decoy, expected="targets")[0][5] == pytest.approx(0.6)
    assert model_fdr(np.log(p), is_decoy, decoy_ratio=2)[0][5] == pytest.approx(1.2 / 5)


def test_no_decoys_never_give_q_zero():
    q, _ = model_fdr(np.array([-1e6, np.log(0.9)]), np.zeros(2, dtype=bool))
    assert q[0] > 0 and q[1] == pytest.approx(0.9)


def test_with_nothing_correct_little_is_accepted_even_under_a_heavy_tail():
    rng, least = np.random.default_rng(0), []
    for _ in range(150):
        score, is_decoy = rng.lognormal(0, 0.4, 4000), rng.random(4000) < 0.5
        q, _ = model_fdr(fit_null(score[is_decoy]).log_p(score), is_decoy)
        least.append(q[~is_decoy].min())
    assert np.mean(np.array(least) <= 0.05) <= 0.05
