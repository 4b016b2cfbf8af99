import json

import numpy as np
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.audit.nulls import check_balance, check_uniformity
from decoyflow.stats.charge_nulls import held_out_log_p
from decoyflow.stats.hashing import folds, sequence_keys

GRID = (np.arange(4000) + 0.5) / 4000
CHARGE = 2 + np.arange(4000) % 2


@pytest.mark.parametrize("knobs", [{}, {"integer_scores": True}, {"repeats": 20}, {"foreign": 0.3}])
def test_honest_data_raise_no_alarm(knobs):
    for seed in range(4):
        frame = simulate_psms(spectra=8000, seed=seed, proteins=500, **knobs)[0].frame
        keys = sequence_keys(frame["sequence"])
        score, charge, is_decoy = (frame[c].to_numpy() for c in ("score", "charge", "is_decoy"))
        log_p = held_out_log_p(score[is_decoy], charge[is_decoy], folds(keys[is_decoy], seed))
        result = check_uniformity(log_p, charge[is_decoy], clusters=keys[is_decoy])
        assert result["verdict"] == "uniform", result["reason"]
        assert check_balance(score, is_decoy, clusters=keys)["verdict"] == "balanced"


def test_the_figures_of_an_even_grid():
    result = check_uniformity(np.log(GRID), CHARGE)
    assert [t["observed"] for t in result["all"]["tail"]] == [400, 40, 4, 0]
    assert [(c["charge"], c["decoys"]) for c in result["charges"]] == [(2, 2000), (3, 2000)]
    points = result["all"]["points"]
    assert points["observed"] == pytest.approx(points["expected"], abs=3e-4)
    assert len(json.dumps(result, allow_nan=False)) < 10_000


def test_a_heavy_tail_in_one_charge_is_named():
    p = np.where((GRID < 0.01) & (CHARGE == 3), GRID / 100, GRID)
    result = check_uniformity(np.log(p), CHARGE)
    assert result["verdict"] == "liberal" and result["reason"].startswith("Charge 3")
    assert result["charges"][0]["verdict"] == "uniform"


def test_a_heavy_tail_of_one_peptide_proves_nothing():
    log_p, clusters = np.log(np.where(GRID < 0.005, 9e-4, GRID)), np.maximum(np.arange(4000), 19)
    assert check_uniformity(log_p, CHARGE)["verdict"] == "liberal"
    assert check_uniformity(log_p, CHARGE, clusters=clusters)["verdict"] == "uniform"


@pytest.mark.parametrize(
    ("p", "verdict"),
    [
        (0.8 * GRID, "liberal"),
        (np.sqrt(GRID), "conservative"),
        (np.ceil(4 * GRID) / 4, "uniform"),
        (GRID[:20], "too-few"),
        (GRID[:0], "too-few"),
    ],
)
def test_verdicts_on_the_body(p, verdict):
    result = check_uniformity(np.log(p), CHARGE[: len(p)])
    assert result["verdict"] == verdict
    json.dumps(result, allow_nan=False)


@pytest.mark.parametrize(
    ("pattern", "decoy_ratio", "verdict", "ratio"),
    [
        ([0, 1], 1, "balanced", 1),
        ([0, 0, 1], 1, "excess-targets", 2),
        ([0, 1, 1], 1, "excess-decoys", 0.5),
        ([0, 1, 1], 2, "balanced", 1),
        ([0], 1, "too-few", None),
    ],
)
def test_balance(pattern, decoy_ratio, verdict, ratio):
    is_decoy = np.append(np.tile(pattern, 3000), np.zeros(5000)).astype(bool)
    result = check_balance(np.arange(len(is_decoy), dtype=float), is_decoy, decoy_ratio)
    assert result["verdict"] == verdict
    assert result["ratio"] == (ratio and pytest.approx(ratio, rel=0.01))
    json.dumps(result, allow_nan=False)
