"""The fitted models, in the form in which they are drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decoyflow.proteins.outcome import Outcome
from decoyflow.results.diagnostics.curves import histogram, lowest_accepted, short
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Floats
from decoyflow.stats.gld import Null

_MOST_NULLS = 8
_MOST_GRIDS = 6
_MOST_SETS = 3
_GRID = 50
_ENCLOSED = (0.5, 0.9, 0.99)


def null_histograms(outcome: Outcome) -> dict[str, Any]:
    """The engine's scores under each of the nulls that have the most decoys."""
    matches, nulls = outcome.matches, outcome.nulls
    every = [
        (stratum, charges, null)
        for stratum, fitted in nulls.of_psms.models.items()
        for charges, null in fitted.groups.items()
    ]
    largest = sorted(range(len(every)), key=lambda at: -every[at][2].decoys)[:_MOST_NULLS]
    counted, panels = matches.column(WON) & nulls.eligible, []
    for stratum, charges, null in (every[at] for at in sorted(largest)):
        rows = counted & (nulls.strata.codes == nulls.strata.names.index(stratum))
        rows &= np.isin(matches.column("charge"), charges)
        is_decoy = matches.is_decoy[rows]
        found = histogram(matches.column("score")[rows], {"targets": ~is_decoy, "decoys": is_decoy})
        fit = _expected(null, found["edges"])
        panels.append({"stratum": stratum, "charges": charges, **found, "fit": fit})
    return {"count": len(every), "panels": panels}


def _expected(null: Null, edges: Floats) -> dict[str, Any] | None:
    """The decoys that the null expects in a bin's width, (1 + n) Δp, where it is fitted."""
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
        "count": short((1 + null.decoys) * drop),
    }


def feature_weights(outcome: Outcome) -> list[dict[str, Any]]:
    """Each fold's weights of the standardized features, for each of the first search sets."""
    found = []
    for name, stored in list(outcome.model.items())[:_MOST_SETS]:
        folds = stored["model"]["folds"]
        weights = {key: [fold["weights"][key] for fold in folds] for key in folds[0]["weights"]}
        trees = any(fold["trees"] for fold in folds)
        found.append({"search": name, "trees": trees, "weights": weights})
    return found


def mixture_grids(outcome: Outcome) -> dict[str, Any]:
    """The decoys' density and the match's score over the first two features, for each charge.

    Further features are at their medians in `score`, and at the decoys' means in `score_as_decoy`.
    """
    from decoyflow.methods.mixture import grid

    psms, panels = outcome.psms, []
    threshold = lowest_accepted(psms.ranking, psms.q_value <= outcome.experiment.settings.fdr)
    every = [
        (name, stored["model"], group)
        for name, stored in outcome.model.items()
        for group in stored["model"]["groups"]
        if len(stored["model"]["features"]) > 1
    ]
    for name, model, group in every[:_MOST_GRIDS]:
        axes = [_axis(model["features"][at], group["folds"][0], at) for at in (0, 1)]
        raw = [(a["name"], np.exp(a["values"]) if a["log"] else a["values"]) for a in axes]
        density, score = grid(model, group["charges"][0], *raw)
        plain = _typical_decoy(model["features"], group["folds"][0])
        as_decoy = grid(model, group["charges"][0], *raw, at=plain)[1] if plain else score

        panels.append(
            {
                "search": name,
                "charges": group["charges"],
                "axes": axes,
                "others": [feature["name"] for feature in model["features"][2:]],
                "log_density": np.log(np.maximum(density, 1e-300)).round(2),
                "levels": _enclosing(density),
                "score": score.round(2),
                "score_as_decoy": as_decoy.round(2),
            }
        )
    return {"threshold": threshold, "count": len(every), "panels": panels}


def _typical_decoy(encodings: list[dict[str, Any]], null: Mapping[str, Any]) -> dict[str, float]:
    """The decoys' mean of each feature after the first two."""
    found = {}
    for encoding, centre in zip(encodings[2:], null["centre"][2:], strict=True):
        mean = encoding["mean"] + encoding["scale"] * centre
        found[encoding["name"]] = np.exp(mean) if encoding["transform"] == "log" else mean
    return found


def _axis(encoding: Mapping[str, Any], null: Mapping[str, Any], at: int) -> dict[str, Any]:
    """From 3.5 decoy standard deviations below the decoys' mean to 7.5 above, within the data."""
    centre = encoding["mean"] + encoding["scale"] * null["centre"][at]
    spread = encoding["scale"] * (np.sqrt(null["covariance"][at][at]) or 1.0)
    # An encoding's limits lie one span outside the data.
    span = (encoding["high"] - encoding["low"]) / 3
    low = max(centre - 3.5 * spread, min(encoding["low"] + span, centre) - 0.3 * spread)
    high = min(centre + 7.5 * spread, max(encoding["high"] - span, centre) + 0.3 * spread)
    values = np.linspace(low, high, _GRID)
    return {"name": encoding["name"], "log": encoding["transform"] == "log", "values": values}


def _enclosing(density: Floats) -> list[dict[str, float]]:
    """The log densities whose contours enclose given shares of the mass on the grid."""
    ordered = np.sort(density, axis=None)[::-1]
    mass = np.cumsum(ordered)
    levels = ordered[mass.searchsorted(np.array(_ENCLOSED) * mass[-1])]
    return [
        {"share": share, "log_density": float(np.log(max(level, 1e-300)))}
        for share, level in zip(_ENCLOSED, levels, strict=True)
    ]
