"""Figures of the error rate and of single matches' error."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from decoyflow.presentation import style
from decoyflow.presentation.account import Drawing, plot
from decoyflow.presentation.wording import LEVELS, listed, percent, plural, upper_first
from decoyflow.report.results import Results

_ESTIMATES = {
    "combined": ("Combined estimate", style.line(0)),
    "paired": ("Paired estimate", style.line(1)),
    "lower_bound": ("Lower bound", {"color": style.ENTRAPMENT, "linestyle": (0, (1, 1))}),
}
_LEAST_PEP = 1e-4
_HOPELESS = 0.3  # a curve that stays above this is a speck in a corner, or a line along the top


@plot(
    "Error rate",
    "Entrapment estimates against the stated error rate",
    "The share of false discoveries, estimated from accepted entrapment sequences. The truth "
    "should lie above the lower bound and below the combined and paired estimates. Bars are "
    "one-sided 95% limits at the chosen level.",
    "The upper estimates run on or below the diagonal, give or take chance. The rate has "
    "failed if the lower bound's whole bar is above it.",
)
def entrapment(results: Results) -> Drawing:
    audits = results.audit.get("entrapment", {})
    if not audits:
        return None
    if not any(_is_drawn(audit).any() for audit in audits.values()):
        return "Nothing is accepted at the error rates that it covers, so there is no list to test."
    figure, panels = style.panels(len(audits), height=1.75)
    for axes, (level, audit) in zip(panels, audits.items(), strict=True):
        curve, stated = audit["curve"], audit["level"]
        right, q, shown = _reach(audit), np.array(curve["q"]), _is_drawn(audit)
        if not shown.any():
            style.note(axes, "None accepted")
        if level == "proteins" and not results.protein_method.has_q_values:
            shown[:] = False
        style.diagonal(axes, 0, right, "Stated rate")
        top = right
        for place, (name, (text, look)) in enumerate(_ESTIMATES.items()):
            if curve[name] is None:
                continue
            y = np.array(curve[name])[shown]
            axes.plot(q[shown], y, label=text, **look)
            top = max(top, y.max(initial=0))
            if audit["originals"] + audit["entrapments"]:
                x = stated + right * (0, 0.02, -0.02)[place]
                axes.plot([x, x], audit["limits"][name], color=look["color"], linewidth=0.9)
                axes.plot(x, audit[name], "o", color=look["color"], markersize=3.5)
                top = max(top, audit[name])
        axes.set(xlim=(0, right), ylim=(0, 1.08 * top))
        style.as_percent(axes.xaxis, axes.yaxis)
        style.label(axes, "Stated FDR (q-value)", "Estimated false share", _title(level))
    style.key(figure)
    return figure


def _reach(audit: dict[str, Any]) -> float:
    return min(max(0.05, 2 * audit["level"]), 1.0)


def _is_drawn(audit: dict[str, Any]) -> np.ndarray:
    curve = audit["curve"]
    return (np.array(curve["q"]) <= _reach(audit)) & (np.array(curve["discoveries"]) > 0)


def _title(level: str) -> str:
    return upper_first(LEVELS[level])


def draw_histogram(axes: Axes, found: dict[str, Any], per_target: int) -> None:
    """The decoys are scaled to the false targets that they stand for."""
    edges, decoys = found["edges"], [count / per_target for count in found["decoys"]]
    name = "Decoys" + f" ÷ {per_target}" * (per_target > 1)
    x, fill = np.repeat(edges, 2), style.TARGET + "33"
    axes.fill(x, _outline(found["targets"]), fc=fill, ec=style.TARGET, lw=0.9, label="Targets")
    axes.plot(x, _outline(decoys), color=style.DECOY, linewidth=1.1, label=name)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(0, 1.15 * max(*found["targets"], *decoys, 1))
    style.as_counts(axes.yaxis)


def _outline(counts: list[float]) -> np.ndarray:
    return np.maximum(np.concatenate(([0], np.repeat(counts, 2), [0])), 1e-3)


def name_the_rest(axes: Axes, found: dict[str, Any]) -> None:
    """Count the matches that lie beyond the axis."""
    beyond = [plural(n, kind[:-1]) for kind in ("targets", "decoys") if (n := found["above"][kind])]
    if found["below"] > 1 + (sum(found["targets"]) + sum(found["decoys"])) / 200:
        text = f"← {found['below']:,} lower"
        axes.text(0.02, 0.92, text, transform=axes.transAxes, va="top", size=7, c=style.GREY)
    if beyond:
        text = f"{', '.join(beyond)} higher →"
        axes.text(1, 1, text, transform=axes.transAxes, ha="right", va="top", size=7, c=style.GREY)


@plot(
    "Error rate",
    "Scores of targets and decoys",
    "The final scores of targets and decoys. Decoys are known to be wrong, so they show where "
    "the wrong targets lie. Entrapment matches, if any, are scaled up to stand for all wrong "
    "targets.",
    "At low scores the curves coincide. Right of the threshold there are many targets and "
    "hardly any decoys.",
)
def scores(results: Results) -> Drawing:
    histograms = results.diagnostics.get("scores", {})
    if not histograms:
        return None
    figure, panels = style.panels(len(histograms), height=1.75, width=style.WIDE)
    for axes, (level, found) in zip(panels, histograms.items(), strict=True):
        draw_histogram(axes, found, results.decoys_per_target)
        name_the_rest(axes, found)
        if any(found.get("entrapments", ())) and "entrapment" in results.audit:
            factor = 1 + 1 / results.audit["entrapment"][level]["ratio"]
            axes.plot(
                np.repeat(found["edges"], 2),
                factor * _outline(found["entrapments"]),
                color=style.ENTRAPMENT,
                linestyle=(0, (2, 1)),
                linewidth=1,
                label=f"Entrapment × {factor:.3g}",
            )
        if found["threshold"] is not None:
            axes.axvline(found["threshold"], 0, 0.9, c=style.INK, ls=":", lw=1, label="Threshold")
        style.label(axes, results.final_score, _title(level), _title(level))
    if bare := [LEVELS[level] for level, own in histograms.items() if own["threshold"] is None]:
        figure.set_label(f"No one threshold is drawn for {listed(bare)}: {_why_none(results)}.")
    style.key(figure)
    return figure


def _why_none(results: Results) -> str:
    return "each group has its own, or accepts none" if results.settings.groups else "none passes"


def _pep_curves(results: Results) -> list[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Each level's and group's label, look and curve."""
    found = [(level, c) for level, own in results.diagnostics.get("pep", {}).items() for c in own]
    return [
        (style.plain(", ".join(filter(None, (_title(level), c["group"]))), 24), style.line(at), c)
        for at, (level, c) in enumerate(found)
    ]


@plot(
    "Calibration",
    "Posterior error probability against score",
    "A match's PEP is the chance that this very match is wrong. Dots are the share of wrong "
    "targets that the decoys imply, in bins of score.",
    "Each line falls steadily, and passes through its dots.",
)
def pep(results: Results) -> Drawing:
    if not (curves := _pep_curves(results)):
        return None
    if (least := min(min(curve["pep"]) for _, _, curve in curves)) > _HOPELESS:
        return f"The score hardly tells right from wrong: no PEP is below {least:.2g}."
    figure, (axes,) = style.panels(1, key_rows=(len(curves) + 1) // 2)
    lows, highs = [], []
    for text, look, curve in curves:
        score, value = np.array(curve["score"]), np.array(curve["pep"])
        axes.plot(score, np.maximum(value, 1e-12), label=text, **look)
        seen = curve["observed"]
        axes.plot(seen["score"], np.maximum(seen["share"], 1e-12), "o", color=look["color"])
        # Nothing happens where the curve is level, at either end.
        ends = score[value >= 0.9 * value[0]][-1], score[value <= max(value[-1], _LEAST_PEP)][0]
        margin = (ends[1] - ends[0]) / 4
        lows.append(max(ends[0] - margin, score[0]) if margin > 0 else score[0])
        highs.append(min(ends[1] + margin, score[-1]) if margin > 0 else score[-1])
    if min(lows) < max(highs):
        axes.set_xlim(min(lows), max(highs))
    style.logarithmic(axes, "y", _LEAST_PEP, 1.5)
    style.label(axes, results.final_score, "PEP")
    style.key(figure, 2)
    return figure


@plot(
    "Calibration",
    "q-values from PEPs against counted q-values",
    "The mean PEP of a list and its count of decoys are two estimates of its error rate.",
    "The lines follow the diagonal. They may drop below it at the far left, since a count "
    "cannot go below what one decoy stands for.",
)
def pep_q_values(results: Results) -> Drawing:
    if not (curves := _pep_curves(results)):
        return None
    if min(min(curve["counted"], default=1) for _, _, curve in curves) > _HOPELESS:
        return f"Hardly any q-value is under {percent(_HOPELESS)}, so there is little to compare."
    figure, (axes,) = style.panels(1, key_rows=(len(curves) + 1) // 2)
    for text, look, curve in curves:
        draw_rates(axes, curve["counted"], curve["derived"], label=text, **look)
    frame_rates(axes, [q for _, _, curve in curves for q in curve["counted"]])
    style.label(axes, "Counted q-value", "q-value from PEPs")
    style.key(figure, 2)
    return figure


def draw_rates(axes: Axes, x: list[float], y: list[float], **look: Any) -> None:
    """One error rate against another. A rate of 0 has no place on their logarithmic axes."""
    shown = (np.array(x) > 0) & (np.array(y) > 0)
    marker = "o" if shown.sum() < 10 else ""
    axes.plot(np.array(x)[shown], np.array(y)[shown], marker=marker, **look)


def frame_rates(axes: Axes, counted: list[float]) -> None:
    least = min((rate for rate in counted if rate > 0), default=1e-3)
    low = float(np.clip(10 ** np.floor(np.log10(least)), 1e-4, 1e-2))
    style.diagonal(axes, low, 1)
    for which in "xy":
        style.logarithmic(axes, which, low, 1.1)
    style.as_percent(axes.xaxis, axes.yaxis)
