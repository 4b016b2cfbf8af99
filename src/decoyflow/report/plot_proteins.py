"""Figures of the protein-level methods."""

import numpy as np
from matplotlib.figure import Figure

from decoyflow.report import style
from decoyflow.report.results import Results
from decoyflow.report.wording import plural

_KINDS = {"targets": style.TARGET, "decoys": style.DECOY}
_MARKERS = "os^Dv"
_MOST_STEPS = 8


def protein_yield(results: Results) -> Figure | None:
    methods = results.diagnostics.get("proteins", {})
    most = max((found["curve"]["targets"][-1] for found in methods.values()), default=0)
    if not most:
        return None
    ratio = results.audit.get("entrapment", {}).get("proteins", {}).get("ratio")
    figure, panels = style.panels(2 if ratio else 1, width=style.WIDE)
    right = max(0.1, 2 * results.level)
    for place, (name, found) in enumerate(methods.items()):
        curve, look = found["curve"], style.line(name, place)
        targets, hits = np.array(curve["targets"], dtype=float), np.array(curve["entrapments"])
        targets[targets == 0] = np.nan
        rates = [np.array(style.values(curve["reached_fdr"]))]
        rates += [hits * (1 + 1 / ratio) / targets] if ratio else []
        at, marker = curve["level"].index(found["level"]), _MARKERS[place % len(_MARKERS)]
        for axes, rate in zip(panels, rates, strict=True):
            axes.plot(rate, targets - hits, label=name, marker=marker, markevery=[at], ms=6, **look)
            right = max(right, 1.1 * np.nan_to_num(rate[at]))
    sources = ("FDR by decoy proteins", "False share by entrapment (combined estimate)")
    for axes, source in zip(panels, sources, strict=False):
        axes.axvline(results.level, color=style.INK, linestyle=":", linewidth=0.9)
        axes.set_xlim(-right / 100, right)
        points = np.vstack([drawn.get_xydata() for drawn in axes.lines[:-1]])
        if len(seen := points[points[:, 0] <= 1.2 * right, 1]):
            margin = np.ptp(seen) / 15 + 1
            axes.set_ylim(max(seen.min() - margin, 0), seen.max() + margin)
        style.as_percent(axes.xaxis)
        style.as_counts(axes.yaxis)
        style.label(axes, source, "Protein groups accepted")
    style.key(figure)
    return figure


def protein_null(results: Results) -> Figure | None:
    nulls = [n for n in results.of_protein_method("resampled").get("null", ()) if n["proteins"]]
    if not nulls:
        return None
    figure, (axes,) = style.panels(1, key_rows=2)
    for null in nulls:
        at = null["ions"] - 2
        look, text = style.line(at), f"h = {null['ions']} ({plural(null['proteins'], 'protein')})"
        axes.plot(null["score"], np.maximum(null["expected"], 1e-30), linewidth=1, **look)
        marker = _MARKERS[at]
        axes.plot(null["score"], null["observed"], marker, c=look["color"], ms=2.6, label=text)
    style.logarithmic(axes, "y", 0.2 / max(null["proteins"] for null in nulls), 1.3)
    style.label(axes, "Protein score (Σ −ln p)", "Share at or above the score")
    style.key(figure, 2)
    return figure


def protein_ranks(results: Results) -> Figure | None:
    ranks = results.of_protein_method("resampled").get("ranks")
    if not ranks or not ranks["targets"]["rank"]:
        return None
    figure, (axes,) = style.panels(1, key_rows=2)
    for kind, colour in _KINDS.items():
        strength = np.maximum(-np.array(ranks[kind]["log10_p"], dtype=float), 1e-6)
        axes.plot(ranks[kind]["rank"], strength, "o", c=colour, ms=2.5, label=kind.title())
    if len(rank := np.array(ranks["decoys"]["rank"])):
        axes.plot(rank, -np.log10(rank / (rank[-1] + 1)), c=style.MODEL, lw=0.9, label="Uniform")
    everything = [p for kind in _KINDS for p in ranks[kind]["log10_p"]]
    style.logarithmic(axes, "x", 0.8, 1.3 * max(ranks["targets"]["rank"] + ranks["decoys"]["rank"]))
    style.logarithmic(axes, "y", 0.05, max(-1.5 * min(everything), 10))
    style.label(axes, "Rank among its kind", "−log₁₀ p")
    style.key(figure)
    return figure


def protein_length(results: Results) -> Figure | None:
    views = results.of_protein_method("resampled").get("length")
    if not views:
        return None
    figure, panels = style.panels(2)
    lengths = [length for kind in _KINDS for length in views[kind]["points"]["length"]]
    measures = (("log10_p", -1, 0.01, "−log₁₀ p"), ("ions", 1, 0.8, "Peptide ions"))
    for axes, (measure, sign, floor, name) in zip(panels, measures, strict=True):
        top = 10.0
        for kind, colour in _KINDS.items():
            points, medians = views[kind]["points"], views[kind]["medians"]
            y, middle = (np.maximum(sign * np.array(v[measure]), floor) for v in (points, medians))
            axes.plot(points["length"], y, "o", color=colour, alpha=0.35, markersize=2.2)
            axes.plot(medians["length"], middle, c=colour, lw=1.8, label=kind.title(), zorder=3)
            top = max(top, y.max(initial=0))
        style.logarithmic(axes, "x", min(lengths) / 1.2, max(lengths) * 1.2)
        style.logarithmic(axes, "y", floor, 1.4 * top)
        rho = views["decoys"]["spearman"].get(measure)
        title = "" if rho is None else f"Decoys: ρ = {sign * rho:.2f}".replace("-", "−")
        style.label(axes, "Protein length (residues)", name, title)
    style.key(figure)
    return figure


def provalt(results: Results) -> Figure | None:
    steps = results.of_protein_method("provalt").get("steps", ())
    steps = [step for step in steps if step["curve"]["threshold"]][-_MOST_STEPS:]
    if not steps:
        return None
    figure, panels = style.panels(2)
    everywhere = [x for step in steps for x in step["curve"]["threshold"]]
    chosen = [step["threshold"] for step in steps if step["threshold"] is not None] or everywhere
    margin = max(max(chosen) - min(chosen), (max(everywhere) - min(everywhere)) / 10) or 1.0
    for axes, kind in zip(panels, _KINDS, strict=True):
        for step in reversed(steps):
            curve, look = step["curve"], style.line(step["peptides"] - 1)
            text = f"c = {step['peptides']}"
            axes.plot(curve["threshold"], curve[kind], drawstyle="steps-pre", label=text, **look)
            if step["threshold"] is not None:
                axes.plot(step["threshold"], step[kind], "o", c=look["color"], ms=5, clip_on=False)
        left = max(min(chosen) - margin / 2, min(everywhere) - margin / 20)
        axes.set_xlim(left, max(chosen) + margin / 2)
        axes.set_ylim(0, 1.08 * max(1, *(max(step["curve"][kind]) for step in steps)))
        style.as_counts(axes.yaxis)
        style.label(axes, "Peptide score threshold", f"{kind[:-1].title()} groups", kind.title())
    style.key(figure)
    return figure
