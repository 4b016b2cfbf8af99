"""One bad run among good ones is named, and chance alone names none."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import decoyflow
from benchmarks.simulation.psms import simulate_psms
from decoyflow.audit.strata import surely_above


def flagged(decoys, targets=1000, ratio=1.0, repeats=1):
    """Each run has its number of `decoys`, `repeats` to a peptide."""
    runs = np.arange(len(decoys))
    run = np.r_[np.repeat(runs, decoys), np.repeat(runs, targets)]
    strata, rows = {"run": (run, [f"r{n}" for n in runs])}, np.arange(len(run))
    terms = {"level": 0.01, "ratio": ratio, "counts": np.ones_like(rows)}
    return surely_above(strata, rows < sum(decoys), rows // repeats, **terms)


def test_the_limit_is_the_exact_one_with_the_risk_shared():
    (found,) = flagged([40, 5, 5, 5, 5])
    low = stats.binomtest(40, 1040, alternative="greater").proportion_ci(0.99).low
    assert (found["name"], found["decoy_share"]) == ("r0", 0.04)
    assert found["lower_limit"] == pytest.approx(low / (1 - low))


def test_more_runs_more_decoys_and_repeats_all_ask_for_more_evidence():
    assert flagged([20, 5]) and not flagged([20, *[5] * 99])
    assert not flagged([40, 5], ratio=4) and not flagged([40, 5], repeats=20)
    assert not flagged([40])


def test_runs_at_the_level_are_flagged_in_under_5_percent_of_experiments():
    rng = np.random.default_rng(0)
    assert sum(bool(flagged(rng.poisson(10, 20))) for _ in range(100)) <= 5


def test_a_run_of_noise_is_named_with_its_sample(tmp_path):
    good = simulate_psms(spectra=8000, seed=1, runs=4, charges=(2,), correct=0.8)[0].frame
    bad = simulate_psms(spectra=600, seed=2, charges=(2,), correct=0.0)[0].frame
    frame = pd.concat([good, bad.assign(run="blank", score=bad["score"] + 1.5)])
    sheet = tmp_path / "runs.tsv"
    sheet.write_text("run\tsample\nblank\tA\n" + "".join(f"run00{n}\tB\n" for n in range(1, 5)))
    found = decoyflow.estimate_fdr(frame, method="tdc", runs=sheet).summary
    named = {(stratum["kind"], stratum["name"]) for stratum in found["audit"]["uneven"]}
    assert named == {("run", "blank"), ("sample", "A")}
    assert any("run blank (" in line and "--groups run" in line for line in found["warnings"])
    assert not decoyflow.estimate_fdr(good, method="tdc").summary["audit"]["uneven"]
