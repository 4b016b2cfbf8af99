"""The false discovery proportion, estimated from targets that cannot be in the sample.

The estimates are those of Wen et al. (2025), for N_T original and N_E entrapment discoveries.
"""

from collections.abc import Callable
from typing import TypedDict

import numpy as np
import pandas as pd

from decoyflow.audit.limits import Limits, binomial_limits, resampled_limits, weighted_count_limits
from decoyflow.presentation.wording import percent
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints

MARGIN = 1.5  # "consistent" means surely under this multiple of the level
_PAIRED_RATIO_TOLERANCE = 0.05
_CURVE_POINTS = 50


class Entrapment(TypedDict):
    level: float
    ratio: float
    originals: int  # N_T
    entrapments: int  # N_E
    lower_bound: float  # N_E / N
    combined: float  # N_E (1 + 1/r) / N
    paired: float | None  # (N_E + A + 2B) / N, if r is 1, pairs are known and rows are not PSMs
    limits: dict[str, list[float] | None]  # each estimate's one-sided 95% [lower, upper] limits
    verdict: str  # "exceeded", "consistent" or "inconclusive"
    reason: str
    curve: dict[str, list[float] | None]  # the estimates against `q`


def audit_entrapment(
    q_value: Floats,
    is_entrapment: Bools,
    *,
    level: float,
    ratio: float,
    score: Floats | None = None,
    pair_keys: Hashes | None = None,
    clusters: Ints | None = None,
    counts: Ints | None = None,
    seed: int,
) -> Entrapment:
    """Audit the FDR `level` on all target rows, accepted or not. A NaN q is never accepted.

    `ratio` is r, entrapment to original peptides. `pair_keys` are equal for an entrapment and its
    original; `score` (else −q) orders such a pair. `clusters` are the PSMs' peptide codes,
    and with them a row may stand for `counts` PSMs.
    """
    if not (ratio > 0 and 0 < level <= 1):
        raise ValueError("the ratio must be above 0, and the level in (0, 1]")
    q = np.nan_to_num(np.asarray(q_value, dtype=float), nan=np.inf)
    is_entrapment, accepted = np.asarray(is_entrapment, dtype=bool), q <= level
    counts = np.ones(len(q), dtype=np.int64) if counts is None else counts
    total, hits = int(counts[accepted].sum()), int(counts[accepted & is_entrapment].sum())
    factor = 1 + 1 / ratio

    groups = None if clusters is None else np.asarray(clusters)[accepted]
    low, high = _share_limits(is_entrapment[accepted], counts[accepted], groups, ratio, seed)
    limits = {"lower_bound": [low, high], "combined": [min(factor * x, 1.0) for x in (low, high)]}
    grid = curve_levels(level)
    totals = _at_most(q, counts, grid)
    found = _at_most(q[is_entrapment], counts[is_entrapment], grid)
    curve: dict[str, list[float] | None] = {
        "q": grid.tolist(),
        "discoveries": totals.tolist(),
        "lower_bound": (found / np.maximum(totals, 1)).tolist(),
        "combined": (factor * found / np.maximum(totals, 1)).tolist(),
        "paired": None,
    }

    paired = None
    if pair_keys is not None and clusters is None and abs(ratio - 1) <= _PAIRED_RATIO_TOLERANCE:
        merit = -q if score is None else np.asarray(score, dtype=float)
        weights = paired_weights(np.asarray(pair_keys), q, merit, is_entrapment)
        paired = int(weights(level).sum()) / max(total, 1)
        bounds = weighted_count_limits(weights(level), heaviest=3)
        limits["paired"] = [min(count / max(total, 1), 1.0) for count in bounds]
        curve["paired"] = [
            int(weights(t).sum()) / max(int(n), 1) for t, n in zip(grid, totals, strict=True)
        ]

    upper = min(limit[1] for name, limit in limits.items() if name != "lower_bound")
    verdict, reason = _judge(level, hits, total, factor, low, upper, bool(is_entrapment.any()))
    return {
        "level": float(level),
        "ratio": float(ratio),
        "originals": total - hits,
        "entrapments": hits,
        "lower_bound": hits / max(total, 1),
        "combined": factor * hits / max(total, 1),
        "paired": paired,
        "limits": {"paired": None, **limits},
        "verdict": verdict,
        "reason": reason,
        "curve": curve,
    }


def curve_levels(level: float) -> Floats:
    """Where the estimates are given. The audit sees no more of a q-value than its place here."""
    grid = np.linspace(0, min(max(0.1, 2 * level), 1), _CURVE_POINTS + 1)[1:]
    return np.union1d(grid.round(10), [level])


def _at_most(q: Floats, counts: Ints, grid: Floats) -> Ints:
    return np.bincount(grid.searchsorted(q), counts, len(grid) + 1).cumsum()[:-1].astype(np.int64)


def _share_limits(
    is_hit: Bools, counts: Ints, clusters: Ints | None, ratio: float, seed: int
) -> Limits:
    """Limits for N_E / N among the discoveries.

    The threshold was itself set by counting decoys, which makes N_E vary 1 + r / (1 + r) times as
    much as a binomial count. The lower limit, which can accuse, allows for that.
    """
    hits, total, repeats, resampled = int(counts[is_hit].sum()), int(counts.sum()), 1.0, (1.0, 0.0)
    if clusters is not None and total:
        codes = pd.factorize(clusters)[0]
        sizes = np.bincount(codes, counts).astype(np.int64)
        found = np.bincount(codes[is_hit], counts[is_hit], len(sizes)).astype(np.int64)
        resampled = resampled_limits(found, sizes, seed)
        # Resampling sees no spread in a handful of hits, so exact limits on the effective number
        # of independent ones apply as well, as if one more peptide of average size were a hit.
        repeats = float((found @ found + sizes.mean() ** 2) / (hits + sizes.mean()))
    spread = repeats * (1 + ratio / (1 + ratio))
    low = binomial_limits(hits / spread, total / spread)[0]
    high = binomial_limits(hits / repeats, total / repeats)[1]
    return min(low, resampled[0]), max(high, resampled[1])


def paired_weights(
    keys: Hashes, q: Floats, score: Floats, is_entrapment: Bools
) -> Callable[[float], Ints]:
    """From a level to what each accepted entrapment counts for in the paired estimate.

    That is 2, but 3 if it outscores an accepted twin, and 1 if such a twin outscores it.
    """
    originals = pd.DataFrame({"q": q, "score": score}, index=keys)[~is_entrapment]
    best = originals.groupby(level=0).agg({"q": "min", "score": "max"})
    twins, own = best.reindex(keys[is_entrapment]), score[is_entrapment]
    twin_score = twins["score"].to_numpy()
    lead = (own > twin_score).astype(int) - (own < twin_score)
    twin_q, own_q = twins["q"].fillna(np.inf).to_numpy(), q[is_entrapment]
    return lambda level: (2 + np.where(twin_q <= level, lead, 0))[own_q <= level]


def verdict_of(level: float, low: float, upper: float) -> str:
    """From the lower limit of the lower bound, and the least upper limit of the other two."""
    if low > level:
        return "exceeded"
    return "consistent" if upper < MARGIN * level else "inconclusive"


def finding(seen: str, level: float, low: float, upper: float, are: str = "are") -> str:
    """The sentence that goes with `verdict_of`."""
    stated, least, most = map(percent, (level, low, upper))
    sure = f"{are} false, with 95% confidence"
    endings = {
        "exceeded": f"at least {least} {sure}: more than the stated {stated}",
        "consistent": f"at most {most} {sure}, which agrees with the stated {stated}",
        "inconclusive": f"anything from {least} to {most} may be false",
    }
    return f"{seen}, so {endings[verdict_of(level, low, upper)]}."


def _judge(
    level: float, hits: int, total: int, factor: float, low: float, upper: float, searched: bool
) -> tuple[str, str]:
    stated = percent(level)
    if not total:
        return "inconclusive", f"Nothing was accepted at {stated}, so there is nothing to check."
    if not searched:
        return "inconclusive", (
            "No match at all, accepted or not, is to an entrapment sequence. Check that they were "
            "searched, and that the entrapment tag is right."
        )
    seen = f"{hits:,} of {total:,} discoveries are entrapments"
    verdict, found = verdict_of(level, low, upper), finding(seen, level, low, upper)
    if verdict != "inconclusive":
        return verdict, found
    expected = min(level / factor, 1.0) * total
    if factor * binomial_limits(expected, total)[1] >= MARGIN * level:
        why = f"There are too few discoveries to confirm {stated}; more spectra would help."
    elif factor * hits / total > level:
        why = f"The upper estimate is above the stated {stated}, but that alone proves no failure."
    else:
        why = "The entrapment hits are too uneven to be sure; more distinct peptides would help."
    return verdict, f"{found} {why}"
