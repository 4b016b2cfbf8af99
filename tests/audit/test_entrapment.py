import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulation.psms import simulate_psms
from decoyflow.audit.entrapment import audit_entrapment
from decoyflow.audit.limits import binomial_limits, weighted_count_limits
from decoyflow.stats.fdr import q_values


def audit_counts(hits, total, ratio=1.0, **options):
    """`total` discoveries, and one entrapment that was not accepted."""
    q, is_entrapment = np.append(1, np.zeros(total)), np.arange(total + 1) <= hits
    return audit_entrapment(q, is_entrapment, level=0.01, ratio=ratio, seed=0, **options)


def test_the_three_estimates_by_hand():
    rows = [  # pair, entrapment, score, q
        (1, False, 9, 0.0),
        (1, True, 8, 0.0),  # below its discovered twin: counts 1
        (2, True, 7, 0.01),  # above its discovered twin: counts 3
        (2, False, 6, 0.01),
        (3, True, 6, 0.01),  # its twin is not accepted: counts 2
        (3, False, 1, 0.05),
        (4, True, 6, 0.01),  # its twin was never seen: counts 2
        (5, False, 6, 0.01),
        (6, False, 6, 0.01),
        (6, True, 0, np.nan),
    ]
    keys, is_entrapment, score, q = map(np.array, zip(*rows, strict=True))
    options = {"level": 0.01, "score": score, "pair_keys": keys, "seed": 0}
    result = audit_entrapment(q, is_entrapment, ratio=1, **options)
    assert (result["originals"], result["entrapments"]) == (4, 4)
    assert (result["lower_bound"], result["combined"], result["paired"]) == (4 / 8, 8 / 8, 8 / 8)
    curve = json.loads(json.dumps(result, allow_nan=False))["curve"]
    assert (curve["lower_bound"][0], curve["paired"][0]) == (1 / 2, 1 / 2)
    assert (curve["combined"][-1], curve["paired"][-1]) == (8 / 9, 9 / 9)

    larger = audit_entrapment(q, is_entrapment, ratio=4, **options)
    assert (larger["combined"], larger["paired"]) == (5 / 8, None)
    assert audit_entrapment(q, is_entrapment, ratio=1, clusters=keys, **options)["paired"] is None


def test_limits_equal_the_exact_binomial_and_poisson_ones():
    exact = stats.binomtest(7, 300).proportion_ci(0.9)
    assert binomial_limits(7, 300) == pytest.approx((exact.low, exact.high))
    poisson = (stats.chi2.ppf(0.05, 14) / 2, stats.chi2.ppf(0.95, 16) / 2)
    assert weighted_count_limits(np.ones(7), heaviest=1) == pytest.approx(poisson)


@pytest.mark.parametrize(
    ("hits", "total", "verdict", "words"),
    [
        (50, 10_000, "consistent", "at most"),
        (150, 10_000, "exceeded", "at least"),
        (90, 10_000, "inconclusive", "proves no failure"),
        (0, 100, "inconclusive", "too few"),
        (0, 0, "inconclusive", "Nothing was accepted"),
    ],
)
def test_verdicts(hits, total, verdict, words):
    result = audit_counts(hits, total)
    assert result["verdict"] == verdict and words in result["reason"]
    json.dumps(result, allow_nan=False)


def test_a_wrong_tag_cannot_pass_for_control():
    result = audit_entrapment(np.zeros(9000), np.zeros(9000, bool), level=0.01, ratio=1, seed=0)
    assert result["verdict"] == "inconclusive" and "tag" in result["reason"]


@pytest.mark.parametrize(("hits", "alone"), [(200, "exceeded"), (0, "consistent")])
def test_repeated_spectra_are_not_independent_evidence(hits, alone):
    assert audit_counts(hits, 10_000)["verdict"] == alone
    clusters = (np.arange(10_001) + 49) // 50
    assert audit_counts(hits, 10_000, clusters=clusters)["verdict"] == "inconclusive"


def test_row_order_does_not_matter():
    rng = np.random.default_rng(0)
    clusters, q = rng.integers(500, size=3000), rng.random(3000) / 50
    first, second = (
        audit_entrapment(q[o], clusters[o] < 20, level=0.01, ratio=1, clusters=clusters[o], seed=3)
        for o in (np.arange(3000), rng.permutation(3000))
    )
    assert first == second


def simulated_verdict(seed, spectra, **knobs):
    table, truth = simulate_psms(spectra=spectra, seed=seed, entrapment=1, informative=0, **knobs)
    frame = table.frame
    q = q_values((frame["score"] + frame.get("leak", 0)).to_numpy(), frame["is_decoy"].to_numpy())
    targets = truth.assign(q=q)[~frame["is_decoy"]]
    q, is_entrapment, pair = (targets[c].to_numpy() for c in ("q", "is_entrapment", "pair"))
    return audit_entrapment(q, is_entrapment, level=0.01, ratio=1, clusters=pair, seed=0)["verdict"]


@pytest.mark.parametrize("rig", ["handicap", "leak", "two-pass"])
def test_rigged_searches_are_caught(rig):
    assert simulated_verdict(0, 30_000, rig=rig) == "exceeded"


@pytest.mark.parametrize("knobs", [{}, {"repeats": 20}, {"correct": 0}])
def test_honest_searches_are_not_accused(knobs):
    verdicts = [simulated_verdict(seed, 4000, proteins=200, **knobs) for seed in range(20)]
    assert verdicts.count("exceeded") <= 1
