"""Figures that compare methods and engines, and show what the models learned."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from decoyflow.report import style
from decoyflow.report.results import Results
from decoyflow.report.wording import LEVELS, charge_name, engine_name, upper_first

_MOST_FEATURES = 20
_ROW_INCHES = 0.135
_REGIONS = {"score": "#DCECF6", "score_as_decoy": "#8FC1E0"}


def identifications(results: Results) -> Figure | None:
    methods = results.diagnostics.get("methods")
    if not methods:
        return None
    levels = list(next(iter(methods.values()))["accepted"])
    figure, panels = style.panels(len(levels), width=style.WIDE)
    for axes, level in zip(panels, levels, strict=True):
        most, at_level = 0, []
        for place, (name, found) in enumerate(methods.items()):
            curve = found["accepted"][level]
            look = style.line(name, place)
            look.update({} if place else {"linewidth": 2, "linestyle": "-"})
            axes.plot(curve["q"], curve["count"], label=name, **look)
            most = max(most, curve["count"][-1])
            at_level.append(np.interp(results.level, curve["q"], curve["count"]))
        axes.axvline(results.level, color=style.INK, linestyle=":", linewidth=0.9)
        axes.set(xlim=(0, curve["q"][-1]), ylim=(0.6 * min(at_level), 1.04 * max(most, 1)))
        if not most:
            style.note(axes, "None at these levels")
        style.as_percent(axes.xaxis)
        style.as_counts(axes.yaxis)
        style.label(axes, "q-value", f"Accepted {LEVELS[level]}", upper_first(LEVELS[level]))
    style.key(figure)
    return figure


def method_overlap(results: Results) -> Figure | None:
    unit = "PSMs" if results.diagnostics.get("scores_only") else "Peptides"
    return _overlap(results.diagnostics.get("overlap", {}).get("methods"), unit, "methods")


def engine_overlap(results: Results) -> Figure | None:
    return _overlap(results.diagnostics.get("overlap", {}).get("engines"), "Peptides", "analyses")


def _overlap(found: dict[str, Any] | None, unit: str, what: str) -> Figure | None:
    """Bars over a matrix of dots, both in one axes: the matrix lies below zero."""
    if not found or len(found["sets"]) < 2 or not found["patterns"]:
        return None
    names, patterns = list(found["sets"]), found["patterns"]
    counts = [pattern["count"] for pattern in patterns] + [found["rest"]] * bool(found["rest"])
    bars, matrix = 1.2, 0.16 * (len(names) + 0.4)
    figure, (axes,) = style.panels(1, width=style.WIDE, height=bars + matrix, left=1.5, key_rows=0)
    heights = 0.88 * bars * np.array(counts) / max(counts)
    colours = [style.TARGET] * len(patterns) + [style.GREY] * bool(found["rest"])
    axes.bar(range(len(counts)), heights, 0.6, color=colours)
    for at, (height, number) in enumerate(zip(heights, counts, strict=True)):
        axes.text(at, height + 0.04, f"{number:,}", ha="center", size=7.5)
    rows = -0.16 * (np.arange(len(names)) + 0.8)
    x, y = np.meshgrid(np.arange(len(patterns)), rows)
    inside = np.array([[name in pattern["in"] for pattern in patterns] for name in names])
    axes.plot(x[~inside], y[~inside], "o", color=style.PALE, markersize=6.5)
    axes.plot(x[inside], y[inside], "o", color=style.INK, markersize=6.5)
    if found["rest"]:
        axes.text(len(patterns), rows.mean(), "others", ha="center", va="center", c=style.GREY)
    totals = [f"{style.plain(engine_name(name), 16)} ({found['sets'][name]:,})" for name in names]
    axes.set_yticks([*rows, bars / 2], [*totals, unit])
    axes.set(xticks=[], xlim=(-0.6, max(len(counts), 6) - 0.4), ylim=(-matrix, bars))
    axes.tick_params(length=0)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.xaxis.set_label_coords(0.5, -0.04)
    axes.set_xlabel(f"Accepted by exactly these {what}")
    return figure


def feature_weights(results: Results) -> Figure | None:
    models = results.diagnostics.get("methods", {}).get("rescore", {}).get("weights")
    if not models:
        return None
    rows = min(max(len(model["weights"]) for model in models), _MOST_FEATURES)
    height = max(_ROW_INCHES * rows, 0.8)
    figure, panels = style.panels(len(models), 1, width=style.WIDE, height=height, left=2.2)
    for axes, model in zip(panels, models, strict=True):
        weights = model["weights"]
        names = sorted(weights, key=lambda name: -abs(np.mean(weights[name])))[:_MOST_FEATURES]
        folds = np.array([weights[name] for name in names])
        mean, y = folds.mean(axis=1), np.arange(len(names))
        axes.hlines(y, 0, mean, color=style.SKY, linewidth=6.5, label="Mean")
        axes.plot(folds.ravel(), y.repeat(folds.shape[1]), "o", c=style.INK, ms=2.5, label="Folds")
        axes.axvline(0, color=style.GREY, linewidth=0.6)
        axes.set(yticks=[], ylim=(len(names) - 0.4, -0.6))
        axes.spines["left"].set_visible(False)
        for at, name in enumerate(names):
            text = style.plain(_feature(name, results), 34)
            place = axes.get_yaxis_transform()
            axes.text(-0.01, at, text, transform=place, ha="right", va="center", size=7.5)
        title = f"The {len(names)} heaviest of {len(weights)} features" * (
            len(weights) > len(names)
        )
        title = ": ".join(filter(None, (model["search"] * (len(models) > 1), title)))
        style.label(axes, "Weight (log odds per standard deviation)", "", title)
    style.key(figure)
    return figure


def _feature(name: str, results: Results) -> str:
    return results.engine_score if name == "score" else name


def mixture(results: Results) -> Figure | None:
    found = results.diagnostics.get("methods", {}).get("mixture", {}).get("contours")
    if not found or not found["panels"]:
        return None
    grids, threshold = found["panels"], found["threshold"]
    columns = 2 if len(grids) == 4 else min(len(grids), 3)
    figure, panels = style.panels(len(grids), columns, key_rows=1 if columns > 1 else 3)
    several, others = len({grid["search"] for grid in grids}) > 1, grids[0]["others"]
    for axes, grid in zip(panels, grids, strict=True):
        x, y = (np.array(a["values"]) / (np.log(10) if a["log"] else 1) for a in grid["axes"])
        for name, shade in _REGIONS.items():
            score = np.array(grid[name], dtype=float)
            if threshold is not None and score.max() > threshold:
                axes.contourf(x, y, score, [threshold, np.inf], colors=[shade])
        if not axes.collections:
            style.note(axes, "Nothing accepted here")
        levels = sorted({level["log_density"] for level in grid["levels"]})
        axes.contour(
            x, y, grid["log_density"], levels, colors=style.DECOY, linestyles="-", linewidths=1
        )
        names = ["log₁₀ " * a["log"] + _feature(a["name"], results) for a in grid["axes"]]
        title = ": ".join(filter(None, (charge_name(grid["charges"]), grid["search"] * several)))
        style.label(axes, names[0], names[1], title)
    entries = {"Decoys": Patch(fc="none", ec=style.DECOY)}
    if others:
        rest = style.plain(others[0], 14) if len(others) == 1 else "other features"
        entries[f"Accepted with a decoy's {rest}"] = Patch(fc=_REGIONS["score_as_decoy"])
        entries[f"Accepted with the median {rest}"] = Patch(fc=_REGIONS["score"])
    else:
        entries["Accepted"] = Patch(fc=_REGIONS["score_as_decoy"])
    across = 3 if columns > 1 else 1
    figure.legend(entries.values(), entries, loc="upper left", ncols=across, borderaxespad=0.1)
    return figure
