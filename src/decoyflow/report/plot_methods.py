"""Figures that compare methods, engines and protein methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decoyflow.presentation import style
from decoyflow.presentation.account import Drawing, plot
from decoyflow.presentation.wording import LEVELS, engine_name, listed, percent, upper_first
from decoyflow.report.results import Results


@plot(
    "Comparison",
    "Identifications against the q-value",
    "What each method accepts as the error rate is relaxed, without entrapment matches. The "
    "dotted vertical line is the chosen level.",
    "A steep rise, then a plateau that begins left of the chosen level. A higher curve is "
    "better only if that method's error rate holds.",
)
def identifications(results: Results) -> Drawing:
    methods = results.diagnostics.get("methods")
    if not methods:
        return None
    levels = list(next(iter(methods.values()))["accepted"])
    ends = {name: list(own["accepted"].values()) for name, own in methods.items()}
    barren = [name for name, own in ends.items() if not any(c["count"][-1] for c in own)]
    reach = percent(next(iter(ends.values()))[0]["q"][-1])
    if len(barren) == len(methods):
        return f"Nothing is accepted at any q-value up to {reach}."
    figure, panels = style.panels(len(levels), width=style.WIDE)
    for axes, level in zip(panels, levels, strict=True):
        most, at_level = 0, []
        for place, (name, found) in enumerate(methods.items()):
            curve = found["accepted"][level]
            look = style.line(place)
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
    if barren:
        figure.set_label(f"Up to {reach}, nothing is accepted by {listed(barren)}.")
    style.key(figure)
    return figure


@plot(
    "Comparison",
    "Overlap of the methods",
    "Each column counts what exactly the marked methods accept, and no others.",
    "Most is accepted by all methods, and a stronger method adds to it without losing much. "
    "Never pool the lists: their errors add up.",
)
def method_overlap(results: Results) -> Drawing:
    unit = "Peptides" if results.has_peptides else "PSMs"
    return _overlap(results.diagnostics.get("overlap", {}).get("methods"), unit, "methods")


@plot(
    "Comparison",
    "Overlap of the engines",
    "Each column counts the peptides accepted by exactly the marked analyses, all under the "
    "chosen method.",
    "Most peptides are found by every engine, and the combination keeps nearly all that two "
    "or more find.",
)
def engine_overlap(results: Results) -> Drawing:
    return _overlap(results.diagnostics.get("overlap", {}).get("engines"), "Peptides", "analyses")


def headline_entrapment(audit: Mapping[str, Any]) -> Mapping[str, Any]:
    """The test of the headline's own search. Replicates have entrapment where it may have none."""
    return audit.get("headline_entrapment" if "audited_runs" in audit else "entrapment", {})


def _overlap(found: dict[str, Any] | None, unit: str, what: str) -> Drawing:
    """Bars over a matrix of dots, both in one axes: the matrix lies below zero."""
    if not found or len(found["sets"]) < 2:
        return None
    if not found["patterns"]:
        return f"None of the {what} accepts anything at the chosen level."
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


@plot(
    "Proteins",
    "Proteins found against the error rate really reached",
    "Each method at stated levels from 0.1% to 10%, placed by the error that its own decoy "
    "proteins, or its entrapment proteins, imply. Large dots mark the chosen level.",
    "The large dot lies on or left of the dotted line. That of a method that counts "
    "peptides usually does not: an error rate among peptides is a higher one among proteins.",
)
def protein_yield(results: Results) -> Drawing:
    methods = results.diagnostics.get("proteins", {})
    if not methods:
        return None
    if not any(found["accepted"] for found in methods.values()):
        return "No method accepts a protein at the chosen level."
    ratio = headline_entrapment(results.audit).get("proteins", {}).get("ratio")
    figure, panels = style.panels(2 if ratio else 1, width=style.WIDE)
    right = max(0.1, 2 * results.level)
    for place, (name, found) in enumerate(methods.items()):
        curve, look = found["curve"], style.line(place)
        targets, hits = np.array(curve["targets"], dtype=float), np.array(curve["entrapments"])
        targets[targets == 0] = np.nan
        rates = [np.array(style.values(curve["reached_fdr"]))]
        rates += [hits * (1 + 1 / ratio) / targets] if ratio else []
        at, marker = curve["level"].index(found["level"]), style.MARKERS[place % len(style.MARKERS)]
        for axes, rate in zip(panels, rates, strict=True):
            axes.plot(rate, targets - hits, label=name, marker=marker, markevery=[at], ms=6, **look)
            right = max(right, 1.1 * np.nan_to_num(rate[at]))
    sources = ("FDR by decoy proteins", "False share by entrapment (combined estimate)")
    for axes, source in zip(panels, sources, strict=False):
        axes.axvline(results.level, color=style.INK, linestyle=":", linewidth=0.9)
        axes.set_xlim(-right / 100, right)
        points = np.vstack([drawn.get_xydata() for drawn in axes.lines[:-1]])
        if len(seen := points[(points[:, 0] <= 1.2 * right) & (points[:, 1] > 0), 1]):
            margin = np.ptp(seen) / 15 + 1
            axes.set_ylim(max(seen.min() - margin, 0), seen.max() + margin)
        else:
            style.note(axes, "None at these error rates")
        style.as_percent(axes.xaxis)
        style.as_counts(axes.yaxis)
        style.label(axes, source, "Protein groups accepted")
    if barren := [name for name, found in methods.items() if not found["accepted"]]:
        figure.set_label(f"At the chosen level none is accepted by {listed(barren)}: no dot.")
    style.key(figure)
    return figure
