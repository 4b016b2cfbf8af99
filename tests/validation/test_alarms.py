"""Correct matches with poor scores raise no alarm, and hide no real fault."""

import numpy as np
import pytest

import decoyflow
from benchmarks.simulation.psms import simulate_psms
from decoyflow.stats.leaks import label_leak

# As in a narrow search, where some correct matches have no rival and score like chance ones.
POOR = {"poor": 0.3}


def alarms(method, change=lambda frame: frame, poor=0.0, **knobs):
    table, truth = simulate_psms(spectra=8000, seed=3, proteins=600, feature_shift=2.5, **knobs)
    frame, rng = table.frame, np.random.default_rng(0)
    chance = rng.choice(frame["score"][frame["is_decoy"]], len(frame))
    is_poor = truth["correct"] & (rng.random(len(frame)) < poor)
    frame = change(frame.assign(score=frame["score"].mask(is_poor, chance)))
    summary = decoyflow.estimate_fdr(frame, method=method).summary
    is_suspect = any("MAY BE TOO LOW" in line for line in summary["warnings"])
    return summary["audit"]["balance"]["verdict"], is_suspect


def renamed(frame):
    return frame.assign(proteins=frame["proteins"].str.replace("DECOY_P", "DECOY_X"))


@pytest.mark.parametrize("method", ["tdc", "rescore"])
def test_correct_matches_with_poor_scores_raise_no_alarm(method):
    assert alarms(method, **POOR) == ("balanced", False)


def test_without_twins_the_excess_cannot_be_explained():
    assert alarms("tdc", renamed, **POOR)[0] == "excess-targets"


@pytest.mark.parametrize("method", ["tdc", "rescore"])
@pytest.mark.parametrize("knobs", [{}, POOR])
def test_too_few_decoys_are_still_seen(method, knobs):
    assert alarms(method, decoy_ratio=0.5, **knobs)[0] == "excess-targets"


@pytest.mark.parametrize("knobs", [{}, POOR])
def test_a_leak_is_still_seen(knobs):
    assert alarms("rescore", rig="leak", rig_strength=0.5, **knobs) == ("excess-decoys", True)


def test_a_leak_spread_thinly_over_features_is_seen():
    def leaking(frame):
        shift = 0.2 * ~frame["is_decoy"]
        return frame.assign(**{name: frame[name] + shift for name in frame.filter(like="useless")})

    assert alarms("rescore", leaking, useless=12)[0] == "excess-decoys"


def test_only_missing_targets_prove_a_leak():
    is_decoy = np.repeat([True, False], [1000, 1600])
    decoys = np.repeat([0.0, 1.0], 500)

    def leak(targets_at_0):
        targets = np.repeat([0.0, 1.0], [targets_at_0, 1600 - targets_at_0])
        return label_leak(np.append(decoys, targets), np.zeros(2600), is_decoy)

    assert leak(500) == 0
    assert leak(200) == pytest.approx(300 / 1000)


@pytest.mark.parametrize(("method", "is_warned"), [("gld", True), ("tdc", False)])
def test_poor_p_values_are_a_warning_only_where_the_fdr_rests_on_them(method, is_warned):
    frame = simulate_psms(spectra=600, seed=1)[0].frame
    # Too few decoys for a null of its own, and far higher scores than the other charge.
    frame["score"] += 10 * (frame["charge"] == 3)
    summary = decoyflow.estimate_fdr(frame, method=method).summary
    assert summary["audit"]["uniformity"]["verdict"] == "liberal"
    assert any("held-out" in line.lower() for line in summary["warnings"]) == is_warned
