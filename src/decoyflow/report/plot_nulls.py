"""Figures of the null that is fitted to the engine's score."""

from typing import Any

import numpy as np

from decoyflow.presentation import style
from decoyflow.presentation.account import Drawing, plot
from decoyflow.presentation.wording import charge_name
from decoyflow.report.plot_error import draw_histogram, draw_rates, frame_rates, name_the_rest
from decoyflow.report.results import Results

_MOST_CHARGES = 6
_FEWEST_DECOYS = 20


@plot(
    "Calibration",
    "The engine's scores and their fitted null, by charge",
    "The null is fitted to the best decoys only, and is drawn only there, as the number of "
    "decoys that it expects in each bin. Lower scores get counted p-values. The logarithmic "
    "panels show the same data, with the tail magnified.",
    "The black line follows the decoys to their last few bins, and targets rise above both.",
)
def null_fits(results: Results) -> Drawing:
    """A linear and a logarithmic panel for each null."""
    nulls = results.diagnostics.get("nulls", {}).get("panels")
    if not nulls:
        return None
    stacked, many = len(nulls) in (2, 3), results.decoys_per_target
    columns = len(nulls) if stacked else 2
    figure, panels = style.panels(2 * len(nulls), columns, height=1.3 if len(nulls) > 1 else 1.75)
    for at, null in enumerate(nulls):
        linear, log = panels[at :: len(nulls)] if stacked else panels[2 * at : 2 * at + 2]
        title = ": ".join(filter(None, (charge_name(null["charges"]), null["stratum"])))
        fit = null["fit"]
        for axes in (linear, log):
            draw_histogram(axes, null, many)
            if fit:
                score, count = np.array(fit["score"]), np.maximum(fit["count"], 1e-9) / many
                end = int(score.searchsorted(fit["tail_start"]))
                axes.plot(score[: end + 1], count[: end + 1], c=style.MODEL, label="Fitted null")
                axes.plot(score[end:], count[end:], ":", c=style.MODEL, label="Exponential tail")
        tallest = max(*null["targets"], max(null["decoys"]) / many, 1)
        style.logarithmic(log, "y", 0.2 / many, 4 * tallest)
        name_the_rest(linear, null)
        log.set_title(_fitted_to(fit), weight="normal", size=7)
        style.label(linear, results.engine_score, "PSMs", title)
        style.label(log, results.engine_score, "PSMs (log scale)")
    if not all(null["fit"] for null in nulls):
        figure.set_label("A panel without a black line had no null fitted to it.")
    style.key(figure)
    return figure


def _fitted_to(fit: dict[str, Any] | None) -> str:
    if not fit:
        return "No fit: p-values are counted"
    which = "all" if fit["fitted"] == fit["decoys"] else f"the best {fit['fitted']:,} of"
    return f"Fit to {which} {fit['decoys']:,} decoys"


@plot(
    "Calibration",
    "Held-out decoy p-values against their rank",
    "Each decoy peptide ion is judged by a null that never saw it. The band holds about 95% "
    "of chance scatter, point by point, for all charges together; single charges scatter more.",
    "All lines follow the diagonal. Below it, p-values are too small and flatter the matches.",
)
def held_out_p_values(results: Results) -> Drawing:
    uniformity = results.audit.get("uniformity")
    if not uniformity:
        return None
    if not uniformity["all"]["decoys"]:
        return "There are no decoys to hold out."
    pooled, total = uniformity["all"]["points"], uniformity["all"]["decoys"]
    charges = [entry for entry in uniformity["charges"] if entry["decoys"] >= _FEWEST_DECOYS]
    charges = charges[:_MOST_CHARGES] if len(uniformity["charges"]) > 1 else []
    figure, (log, linear) = style.panels(2, key_rows=1 + (len(charges) > 4))
    expected = np.array(pooled["expected"])
    for axes in (log, linear):
        lower, upper = _chance_band(expected, total)
        axes.fill_between(expected, lower, upper, color=style.PALE, linewidth=0, label="Chance")
        style.diagonal(axes, 1e-12, 1)
        axes.plot(expected, pooled["observed"], color=style.INK, label="All charges", zorder=3)
        for entry in charges:
            axes.plot(
                entry["points"]["expected"],
                entry["points"]["observed"],
                label=charge_name([entry["charge"]]),
                linewidth=1.1,
                **style.line((entry["charge"] - 2) % 6),
            )
    low = expected[0] / 1.5
    style.logarithmic(log, "x", low, 1)
    style.logarithmic(log, "y", max(min(low, pooled["observed"][0] / 1.5), low / 1e4), 1)
    linear.set(xlim=(0, 1), ylim=(0, 1))
    for axes, title in ((log, "The tail (log scales)"), (linear, "The whole range")):
        style.label(axes, "Rank / (number of decoys + 1)", "p-value", title)
    style.key(figure, 6)
    return figure


def _chance_band(expected: np.ndarray, total: int) -> list[np.ndarray]:
    """The central 95% of uniform order statistics, Beta(k, n + 1 − k), by Paulson's formula."""
    a = np.clip(expected * (total + 1), 1, total)
    b = total + 1 - a
    va, vb, z = 1 / (9 * a), 1 / (9 * b), 1.96
    root = z * np.sqrt(va * (1 - vb) ** 2 + vb * (1 - va) ** 2 - z**2 * va * vb)
    cubes = [(((1 - va) * (1 - vb) + s * root) / ((1 - vb) ** 2 - z**2 * vb)) ** 3 for s in (-1, 1)]
    return [a * ratio / (a * ratio + b) for ratio in cubes]


@plot(
    "Calibration",
    "Model FDR against the decoy hit rate",
    "The FDR that the fitted null predicts for the engine's PSMs, against decoys per target at "
    "the same threshold. These decoys also shaped the null, so this tests the fit, not the "
    "decoys.",
    "The line follows the diagonal, with scatter at the left, where decoys are few.",
)
def model_fdr(results: Results) -> Drawing:
    if not (found := results.diagnostics.get("model_fdr")):
        return None
    if not any(found["hit_rate"]):
        return "No decoy outscores a target, so there is no hit rate to compare with."
    figure, (axes,) = style.panels(1)
    draw_rates(axes, found["hit_rate"], found["model"], label="PSMs", **style.line(0))
    frame_rates(axes, found["hit_rate"])
    style.label(axes, "Decoy hit rate", "Model FDR")
    style.key(figure)
    return figure
