import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, special, stats

from benchmarks.simulation.psms import simulate_psms
from decoyflow.io.notes import Notes
from decoyflow.stats.counts import at_rows
from decoyflow.stats.logistic_spline import _natural_basis
from decoyflow.stats.pep import PepCurve, fit_pep, mean_pep
from decoyflow.stats.pi0 import estimate_pi0

X = np.linspace(-2, 6, 50)
TRUE_PEP = stats.norm.pdf(X) / (stats.norm.pdf(X) + stats.norm.pdf(X, 3))


def mixture(decoys, size=30_000):
    """As many false targets as correct ones, which score 3 higher."""
    kind = np.repeat([0, 1, 2], [decoys, size, size])
    return np.random.default_rng(0).normal(3.0 * (kind == 2)), kind == 0


@pytest.mark.parametrize("transform", [lambda x: x, np.exp, special.expit])
def test_the_closed_form_is_recovered_on_any_scale(transform):
    score, is_decoy = mixture(30_000)
    curve = fit_pep(transform(score), is_decoy, competed=True, notes=Notes())
    assert curve(transform(X)) == pytest.approx(TRUE_PEP, abs=0.025)


@pytest.mark.parametrize(
    "options", [{"competed": True, "decoy_ratio": 3}, {"competed": False, "pi0": 0.5}]
)
def test_a_surplus_of_decoys_is_scaled_away(options):
    curve = fit_pep(*mixture(90_000), **options, notes=Notes())
    assert curve(X) == pytest.approx(TRUE_PEP, abs=0.025)


def test_the_basis_and_its_penalty_are_those_of_a_natural_spline():
    x = np.linspace(0, 1, 2001)
    basis, roughness = _natural_basis(x)
    values = np.random.default_rng(0).normal(size=basis.shape[1])
    knots = np.round(np.linspace(0, 1, len(values)) / 0.002) * 0.002
    spline = interpolate.CubicSpline(knots, values, bc_type="natural")
    assert basis @ values == pytest.approx(spline(x), abs=1e-9)
    bending = np.trapezoid(spline(x, 2) ** 2, x)
    assert np.sum((roughness @ values) ** 2) == pytest.approx(bending, rel=0.01)


def test_each_bin_has_the_false_share_that_it_claims():
    table, truth = simulate_psms(spectra=300_000, seed=0, informative=0)
    score, is_decoy = (table.frame[c].to_numpy() for c in ("score", "is_decoy"))
    pep = fit_pep(score, is_decoy, competed=True, notes=Notes())(score)
    gap = (~truth["correct"] - pep)[~is_decoy]
    assert gap.groupby(np.digitize(pep[~is_decoy], [0.05, 0.2, 0.5, 0.8])).mean().abs().max() < 0.03


@pytest.mark.parametrize("repeats", [1, 20])
def test_where_nothing_is_correct_peps_stay_near_one(repeats):
    def error(seed, **options):
        rng = np.random.default_rng(seed)
        score = np.repeat(rng.normal(size=300), repeats) + rng.normal(0, 0.3, 300 * repeats)
        is_decoy = np.repeat(rng.random(300) < 0.5, repeats)
        pep = fit_pep(score, is_decoy, competed=True, notes=Notes(), **options)(score)
        return np.mean((1 - pep[~is_decoy]) ** 2)

    shrunk = np.mean([error(seed, repeats=repeats) for seed in range(12)])
    assert shrunk < np.mean([error(seed, shrink=False) for seed in range(12)]) / 2


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 5, 12, 400]),
    st.sampled_from([0, 1, 12, 1000]),
    st.sampled_from([-3.0, 0.0, 3.0, 1000.0]),
    st.sampled_from(["plain", "rounded", "floor", "outliers", "equal", "probability"]),
    st.booleans(),
)
def test_peps_are_positive_and_never_rise_on_any_input(seed, decoys, targets, lead, odd, competed):
    rng, is_decoy = np.random.default_rng(seed), np.arange(decoys + targets) < decoys
    x = rng.normal(lead * ~is_decoy)
    score = {
        "plain": x,
        "rounded": np.round(x),
        "floor": np.maximum(x, 0),
        "outliers": x * np.where(rng.random(len(x)) < 0.02, 1e200, 1),
        "equal": np.ones(len(x)),
        "probability": special.expit(20 * x),
    }[odd]
    curve = fit_pep(score, is_decoy, competed=competed, notes=Notes(quiet=True))
    grid = np.sort(np.append(score, [-1e300, 1e300]))
    pep = curve(grid)
    assert np.all((pep > 0) & (pep <= 1)) and np.all(np.diff(pep) <= 1e-12)
    order = rng.permutation(len(score))
    again = fit_pep(score[order], is_decoy[order], competed=competed, notes=Notes(quiet=True))
    stored = PepCurve.from_json(json.loads(json.dumps(again.to_json(), allow_nan=False)))
    assert np.array_equal(stored(grid), pep)


@pytest.mark.parametrize("decoys", [0, 5, 500])
def test_full_separation_leaves_about_one_false_target(decoys):
    is_decoy, notes = np.arange(decoys + 1000) < decoys, Notes()
    score = np.random.default_rng(0).normal(50.0 * ~is_decoy)
    pep = fit_pep(score, is_decoy, competed=True, notes=notes)(score)
    assert 0.5 < pep[~is_decoy].sum() < 3
    assert ("isotonic-pep" in notes.codes()) == (decoys < 10)


def test_equal_scores_get_the_counted_fdr():
    curve = fit_pep(np.ones(120), np.arange(120) < 20, competed=True, notes=Notes())
    assert curve.kind == "isotonic" and curve(np.ones(1)) == pytest.approx(21 / 100)


def test_pep_q_values_by_hand():
    score, pep = np.array([5, 4, 3, 3, 2, 1.0]), np.array([0.1, 0.1, 0.4, 0.4, 0.6, 0.9])
    is_decoy = np.array([1, 0, 0, 0, 1, 0], dtype=bool)
    q = at_rows(score, is_decoy, lambda own: mean_pep(own, lambda s: np.interp(-s, -score, pep)))
    assert q == pytest.approx([0.1, 0.1, 0.3, 0.3, 0.3, 0.45])


@pytest.mark.parametrize("pi0", [0.2, 0.7, 1.0])
@pytest.mark.parametrize("digits", [0, 9])
def test_pi0_is_recovered_with_and_without_ties(pi0, digits):
    rng = np.random.default_rng(0)
    target, decoy = rng.normal(4.0 * (rng.random(20_000) > pi0)), rng.normal(size=15_000)
    assert estimate_pi0(target.round(digits), decoy.round(digits), 1) == pytest.approx(
        pi0, abs=0.03
    )


def test_pi0_at_the_extremes():
    assert 0 < estimate_pi0(np.arange(100.0) + 50, np.arange(10.0), 1) <= 2 / 100
    assert estimate_pi0(np.ones(5), np.ones(9), 1) == estimate_pi0(np.ones(5), np.ones(0), 1) == 1


def test_close_to_qvality(data):
    target, decoy = (np.loadtxt(data / f"psms/qvality/{n}.xcorr") for n in ("target", "null"))
    peer = pd.read_csv(data / "reference/qvality_xcorr_default.tsv.gz", sep="\t")
    pi0, is_decoy = estimate_pi0(target, decoy, 1), np.repeat([0, 1], [len(target), len(decoy)])
    curve = fit_pep(np.append(target, decoy), is_decoy, competed=False, pi0=pi0, notes=Notes())
    assert 0.85 < pi0 < 0.92
    assert np.sqrt(np.mean((curve(peer["Score"]) - peer["PEP"]) ** 2)) < 0.05
