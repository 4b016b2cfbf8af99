"""The checks that need only decoys. Both ask for an effect that is large and also beyond chance."""

from collections.abc import Callable
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from decoyflow.audit.limits import binomial_limits
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.hashing import FOLDS

_MIN_DECOYS = 50
_MIN_EXPECTED = 10  # false targets; with many decoys for each, 50 decoys may stand for one
_RISK = 0.001  # of each single test; an analysis makes a dozen or two
_TAIL = (1e-1, 1e-2, 1e-3, 1e-4)
_TAIL_TOLERANCE = 2.0  # fold
_BODY_TOLERANCE = 0.05
_BALANCE_TOLERANCE = 1.2  # fold
_GOOD_QUANTILE = 0.99  # of the decoys' scores
_POINTS = 120


class Verdict(TypedDict):
    verdict: str
    reason: str


class Spread(Verdict):
    decoys: int
    excess: float  # the most by which the share at or below a p-value is over it
    deficit: float  # and under it
    tail: list[dict[str, float]]  # `p`, `expected` and `observed`
    points: dict[str, list[float]]  # for a plot: `expected` = rank / (n + 1), and `observed` p
    charge: NotRequired[int]


class Uniformity(Verdict):
    all: Spread
    charges: list[Spread]


class Balance(Verdict):
    targets: int
    decoys: int
    ratio: float | None  # r · targets / decoys; None without decoys
    limits: list[float | None]


def check_uniformity(
    held_out_log_p: Floats, charge: Ints, *, clusters: Ints | None = None
) -> Uniformity:
    """Are the held-out decoys' p-values uniform, overall and for each charge?

    A verdict is "uniform", "liberal" (p-values are too small: the alarm), "conservative" or
    "too-few". With `clusters`, their peptide codes, repeated spectra are no independent evidence.
    """
    log_p, charge = np.asarray(held_out_log_p, dtype=float), np.asarray(charge)
    codes = None if clusters is None else np.asarray(clusters)
    pooled = _uniformity(log_p, codes)
    charges: list[Spread] = [
        {"charge": int(z), **_uniformity(log_p[charge == z], _take(codes, charge == z))}
        for z in sorted(pd.unique(charge))
    ]
    verdict, reason = pooled["verdict"], pooled["reason"]
    for fault in ("conservative", "liberal"):
        found = [f"Charge {c['charge']}: {c['reason']}" for c in charges if c["verdict"] == fault]
        if found or pooled["verdict"] == fault:
            verdict, reason = fault, " ".join(found) or pooled["reason"]
    return {"verdict": verdict, "reason": reason, "all": pooled, "charges": charges}


def _take(clusters: Ints | None, rows: Bools) -> Ints | None:
    return None if clusters is None else clusters[rows]


def _repeats(clusters: Ints | None) -> float:
    """Σm² / Σm for clusters of m rows: how many rows make one independent observation."""
    if clusters is None or not len(clusters):
        return 1.0
    sizes = np.bincount(pd.factorize(clusters)[0])
    return float(sizes @ sizes / len(clusters))


def _uniformity(log_p: Floats, clusters: Ints | None) -> Spread:
    p, n = np.exp(np.sort(log_p)), len(log_p)
    ends = np.flatnonzero(np.diff(p, append=np.inf) > 0) + 1
    # Tied scores give uniform p-values only at the values that occur, and each fold has its own.
    gap = ends / max(n, 1) - p[ends - 1]
    excess, deficit = float(gap.max(initial=0)), float((-gap).max(initial=0))
    tie_allowance = (FOLDS - 1) * np.diff(ends, prepend=0).max(initial=0) / max(n, 1)
    chance = np.sqrt(-np.log(_RISK) * _repeats(clusters) / (2 * max(n, 1)))
    tail = [
        {"p": level, "expected": n * level, "observed": int(p.searchsorted(level, "right"))}
        for level in _TAIL
    ]
    heavy = []
    for t in tail:
        repeats = _repeats(_take(clusters, log_p <= np.log(t["p"])))
        least, _ = binomial_limits(t["observed"] / repeats, n / repeats, _RISK)
        if least > _TAIL_TOLERANCE * t["p"]:
            heavy.append(t)

    if n < _MIN_DECOYS:
        verdict, reason = "too-few", f"{n} decoys are too few to check the p-values."
    elif heavy:
        verdict = "liberal"
        reason = (
            "{observed} held-out decoys have p ≤ {p:g}, where {expected:.3g} are expected, so "
            "small p-values overstate the evidence."
        ).format(**heavy[-1])
    elif excess > _BODY_TOLERANCE + chance:
        verdict, reason = "liberal", f"Held-out decoys' p-values are up to {excess:.2f} too small."
    elif deficit > _BODY_TOLERANCE + chance + tie_allowance:
        verdict = "conservative"
        reason = f"Held-out decoys' p-values are up to {deficit:.2f} too large."
    else:
        verdict = "uniform"
        reason = f"The p-values of {n:,} held-out decoys are close to uniform, in the tail too."

    spaced = [space(1, n, _POINTS // 2) for space in (np.linspace, np.geomspace)] if n else []
    ranks = np.unique(np.rint(spaced).astype(np.int64))
    return {
        "verdict": verdict,
        "reason": reason,
        "decoys": n,
        "excess": excess,
        "deficit": deficit,
        "tail": tail,
        "points": {
            "expected": _short(ranks / (n + 1)),
            "observed": _short(np.maximum(p[ranks - 1], 1e-300)),
        },
    }


def _short(values: Floats) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def check_balance(
    score: Floats,
    is_decoy: Bools,
    decoy_ratio: float = 1.0,
    *,
    clusters: Ints | None = None,
    proteins: Callable[[], Ints] | None = None,
) -> Balance:
    """Are targets and decoys equally frequent among the worst winners of a competition?

    The worst are a quarter of the estimated chance matches, ties kept together. The verdict is
    "balanced", "excess-targets", "excess-decoys" or "too-few"; an excess must be over 1.2-fold
    beyond chance. `clusters` are the rows' peptide codes, as in `check_uniformity`.

    `proteins` gives each row a code that a protein shares with its decoy. Correct matches with
    poor scores lie in proteins that have good ones too. So an excess of targets is withdrawn if it
    is surely smaller, and no longer sure, in the other proteins and their decoys.
    """
    score, is_decoy = np.asarray(score), np.asarray(is_decoy, dtype=bool)
    first = _balance(score, is_decoy, decoy_ratio, clusters, "The worst matches")
    if first["verdict"] != "excess-targets" or proteins is None or first["ratio"] is None:
        return first
    code, is_good = proteins(), score > np.quantile(score[is_decoy], _GOOD_QUANTILE)
    rest = ~np.isin(code, code[is_good & ~is_decoy])
    if rest[is_decoy].all():  # decoys are not named after their targets, so only targets would go
        return first
    subject = "Outside the proteins with a good match, and their decoys, the worst matches"
    second = _balance(score[rest], is_decoy[rest], decoy_ratio, _take(clusters, rest), subject)
    is_explained = (
        second["verdict"] == "balanced" and (second["limits"][1] or np.inf) < first["ratio"]
    )
    return second if is_explained else first


def _balance(
    score: Floats, is_decoy: Bools, decoy_ratio: float, clusters: Ints | None, subject: str
) -> Balance:
    count = min(int(np.count_nonzero(is_decoy) * (1 + 1 / decoy_ratio) / 4), len(score))
    is_worst = score <= (np.partition(score, count - 1)[count - 1] if count else -np.inf)
    decoys = int(np.count_nonzero(is_worst & is_decoy))
    targets = int(np.count_nonzero(is_worst)) - decoys
    ratio = decoy_ratio * targets / decoys if decoys else None
    repeats = 1.0 if clusters is None else _repeats(np.asarray(clusters)[is_worst])
    low, high = (
        decoy_ratio * share / (1 - share) if share < 1 else None
        for share in binomial_limits(targets / repeats, (targets + decoys) / repeats, _RISK)
    )

    seen = f"{subject} hold {targets:,} targets and {decoys:,} decoys"
    if ratio is not None:
        seen += f", {ratio:.2f} times as many targets as the decoys predict"
    if targets + decoys < _MIN_DECOYS:
        verdict, reason = "too-few", "There are too few poor matches to compare targets and decoys."
    elif low is not None and low > _BALANCE_TOLERANCE:
        verdict = "excess-targets"
        reason = (
            f"{seen}. Correct matches with poor scores can cause this, above all in a filtered "
            "list. Otherwise the decoys are too few, and the FDR is understated by that factor."
        )
    elif high is not None and high < 1 / _BALANCE_TOLERANCE:
        verdict = "excess-decoys"
        reason = (
            f"{seen}. If decoys score lower than false targets do, the FDR is understated; if "
            "the database merely holds more decoy peptides, it is overstated."
        )
    elif decoys < _MIN_EXPECTED * decoy_ratio:
        verdict, reason = "too-few", f"{seen}: too few to show any but a gross imbalance."
    else:
        verdict, reason = "balanced", f"{seen}: no large imbalance shows."
    return {
        "verdict": verdict,
        "reason": reason,
        "targets": targets,
        "decoys": decoys,
        "ratio": ratio,
        "limits": [low, high],
    }
