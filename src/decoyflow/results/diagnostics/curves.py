"""Scores, nulls, q-values and PEPs of any number of matches, as curves."""

from functools import partial
from typing import Any

import numpy as np

from decoyflow.estimation.estimates import Estimates
from decoyflow.estimation.groups import places
from decoyflow.estimation.samples import Thinning
from decoyflow.methods import tdc
from decoyflow.methods.shared.base import Level
from decoyflow.proteins.outcome import Outcome
from decoyflow.proteins.thinning import short
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.counts import at_rows
from decoyflow.stats.gld import Null, model_fdr
from decoyflow.stats.pep import mean_pep
from decoyflow.stats.pi0 import estimate_pi0

_BINS = 60
_POINTS = 100
_MOST_GROUPS = 4
_MOST_NULLS = 8
_DECOY_SPANS = 3
_FEWEST_IN_BIN = 5


def histogram(score: Floats, kinds: dict[str, Bools], per_target: int = 1) -> dict[str, Any]:
    """Counts of each kind of row, `decoys` among them, in equal bins, and `above` the last.

    The bins span the decoys and at most twice as far again, since correct matches can score so
    high that the decoys would fill one bin. So could the stand-in scores, such as −999, that some
    engines write; `below` counts all that lie before the first bin. Many decoys `per_target`
    are drawn as one, and so earn no finer bins than one would.
    """
    decoys = score[kinds["decoys"]]
    shares = (0.001, 0.25, 0.75, 0.995)
    low, first, third, high = np.quantile(score, shares) if len(score) else shares
    reach = (third - first) or np.inf
    low = max(low, first - 5 * reach)
    if len(decoys) >= 20 and (best := np.quantile(decoys, 0.9999)) > low:
        high = min(max(high, best + (best - low) / 10), low + _DECOY_SPANS * (best - low))
    high = min(high, third + 100 * reach)
    if high - low <= 1e-4 * max(abs(low), abs(high), 1e-30):
        margin = max(abs(low), 1.0) / 100
        low, high = low - margin, high + margin
    drawn = len(score) - len(decoys) + len(decoys) / per_target
    bins = int(np.clip(2 * np.sqrt(drawn), 8, _BINS))
    found: dict[str, Any] = {"edges": np.linspace(low, high, bins + 1), "above": {}}
    found["below"] = int(np.count_nonzero(score < low))
    for name, is_kind in kinds.items():
        own = score[is_kind]
        found[name] = np.histogram(own, bins, (low, high))[0]
        found["above"][name] = int(np.count_nonzero(own > high))
    return found


def lowest_accepted(ranking: Floats, passes: Bools) -> float | None:
    """The lowest ranking from which every row passes, whatever its group."""
    clear = ranking[ranking > ranking[~passes].max(initial=-np.inf)]
    return float(clear.min()) if len(clear) else None


def score_histogram(outcome: Outcome, estimates: Estimates) -> dict[str, Any]:
    """The final scores, with the `threshold` where there is a single one."""
    kinds = {"targets": ~estimates.is_decoy, "decoys": estimates.is_decoy}
    if outcome.experiment.has_entrapment:
        kinds["entrapments"] = estimates.column("is_entrapment")
    passes = estimates.q_value <= outcome.experiment.settings.fdr
    threshold = lowest_accepted(estimates.score, passes)
    if threshold is not None and threshold > estimates.score[passes].min():
        threshold = None
    per_target = outcome.matches.origin.decoys_per_target
    return histogram(estimates.score, kinds, per_target) | {"threshold": threshold}


def null_histograms(outcome: Outcome) -> dict[str, Any]:
    """The engine's scores under each of the nulls that have the most decoys."""
    matches, nulls = outcome.matches, outcome.nulls
    every = [
        (stratum, charges, null)
        for stratum, fitted in nulls.of_psms.models.items()
        for charges, null in fitted.groups.items()
    ]
    largest = sorted(range(len(every)), key=lambda at: -every[at][2].decoys)[:_MOST_NULLS]
    counted, panels = matches.column(WON) & nulls.eligible(matches.rows), []
    strata = nulls.strata.of(matches.rows)
    for stratum, charges, null in (every[at] for at in sorted(largest)):
        rows = counted & (strata == nulls.strata.names.index(stratum))
        rows &= np.isin(matches.column("charge"), charges)
        is_decoy = matches.column("is_decoy", rows)
        kinds = {"targets": ~is_decoy, "decoys": is_decoy}
        found = histogram(matches.column("score")[rows], kinds, matches.origin.decoys_per_target)
        fit = _expected(null, found["edges"], int(is_decoy.sum()))
        panels.append({"stratum": stratum, "charges": charges, **found, "fit": fit})
    return {"count": len(every), "panels": panels}


def _expected(null: Null, edges: Floats, decoys: int) -> dict[str, Any] | None:
    """How many of n `decoys` the null expects in a bin's width, (1 + n) Δp, where it is fitted."""
    if null.fit is None:
        return None
    width = edges[1] - edges[0]
    first = max(null.fit.start, edges[0])
    lows = np.linspace(first, max(edges[-1] - width, first), 120)
    drop = np.exp(null.log_p(lows)) - np.exp(null.log_p(lows + width))
    return {
        "decoys": null.decoys,
        "fitted": null.fit.fitted,
        "tail_start": null.fit.tail_start,
        "score": lows + width / 2,
        "count": short((1 + decoys) * drop),
    }


def accepted_by_q(outcome: Outcome, estimates: Estimates) -> dict[str, Any]:
    """What a user would publish at each level, from 0 to 5% or to twice the chosen one."""
    level = outcome.experiment.settings.fdr
    grid = np.linspace(0, min(max(0.05, 2 * level), 1), _POINTS + 1).round(10)
    grid = np.union1d(grid, [level])
    passing = estimates.passing(grid[-1], "q_value", "is_decoy", "is_entrapment")
    kept = (np.sort(q[~is_decoy & ~is_entrapment]) for q, is_decoy, is_entrapment in passing)
    return {"q": grid, "count": sum(q.searchsorted(grid, "right") for q in kept)}


def _at_levels(x: Floats, y: Floats) -> tuple[list[float], list[float]]:
    """The greatest x in each of `_POINTS` steps of log x, and the greatest y at that x."""
    step = (np.log10(np.clip(x, 1e-6, 1.0)) * (-_POINTS / 6)).astype(np.int8)
    top_x, top_y = np.full((2, _POINTS + 1), -1.0)
    np.maximum.at(top_x, step, x)
    at_top = x == top_x[step]
    np.maximum.at(top_y, step[at_top], y[at_top])
    return short(top_x[top_x >= 0][::-1]), short(top_y[top_x >= 0][::-1])


def model_against_hit_rate(outcome: Outcome) -> dict[str, Any]:
    """The model FDR of the engine's PSMs, pooled, and D / T at the same thresholds."""
    matches, settings = outcome.matches, outcome.experiment.settings
    nulls = outcome.nulls
    rows = matches.column(WON) & nulls.eligible(matches.rows)
    is_decoy = matches.column("is_decoy", rows)
    if is_decoy.all():
        return {"model": [], "hit_rate": []}
    log_p = nulls.log_p(nulls.of_psms, matches.rows)[rows]
    q, rate = model_fdr(
        log_p, is_decoy, decoy_ratio=settings.decoy_ratio, expected=settings.gld.expected
    )
    model, hit_rate = _at_levels(q[~is_decoy], rate[~is_decoy])
    return {"model": model, "hit_rate": hit_rate}


def pep_curves(outcome: Outcome, estimates: Estimates) -> list[dict[str, Any]]:
    """For each of the largest groups: PEP against score, and its q-values against counted ones."""
    settings, found = outcome.experiment.settings, []
    groups = [(estimates.groups.names[code], at) for code, at in places(estimates.column("group"))]
    groups.sort(key=lambda group: -len(estimates.score[group[1]]))
    for name, at in groups[:_MOST_GROUPS]:
        score, is_decoy, pep = estimates.score[at], estimates.is_decoy[at], estimates.pep[at]
        kept = Thinning(len(score), settings)(is_decoy)
        score, is_decoy, pep = score[kept], is_decoy[kept], pep[kept]
        if is_decoy.all():
            continue
        targets, decoys = score[~is_decoy][::-1], score[is_decoy][::-1]
        pi0 = None if estimates.competed else estimate_pi0(targets, decoys, settings.seed)
        per_decoy = 1 / settings.decoy_ratio
        if pi0 is not None:
            per_decoy = pi0 * len(targets) / max(len(decoys), 1)
        even = targets.searchsorted(np.linspace(targets[0], targets[-1], _POINTS))
        shown = np.union1d(even, np.linspace(0, len(targets) - 1, _POINTS).astype(int))
        curve = {"score": targets[shown], "pep": short(pep[~is_decoy][::-1][shown])}
        curve["observed"] = _observed_pep(targets, decoys, per_decoy)
        counted, derived = (
            at_rows(score, is_decoy, formula)[~is_decoy]
            for formula in (
                partial(tdc.error_rates, level=Level(settings, pi0)),
                partial(mean_pep, pep=np.ones_like if pep.min() == 1 else estimates.curves[name]),
            )
        )
        curve["derived"], curve["counted"] = _at_levels(derived, counted)
        found.append({"group": name, **curve})
    return found


def _observed_pep(targets: Floats, decoys: Floats, per_decoy: float) -> dict[str, Any]:
    """False targets, as the decoys predict, over all targets in bins. Both lists are ascending."""
    if len(decoys) < 2 * _FEWEST_IN_BIN:
        return {"score": [], "share": []}
    bins = min(14, int(np.log(len(decoys) / _FEWEST_IN_BIN) / np.log(1.6)) + 2)
    edges = np.unique(decoys[-np.geomspace(_FEWEST_IN_BIN, len(decoys), bins).astype(int)])
    at_targets, at_decoys = targets.searchsorted(edges), decoys.searchsorted(edges)
    filled = np.diff(at_targets) > 0
    middle = (at_targets[:-1] + at_targets[1:])[filled] // 2
    share = per_decoy * np.diff(at_decoys)[filled] / np.diff(at_targets)[filled]
    return {"score": targets[middle], "share": short(share)}
