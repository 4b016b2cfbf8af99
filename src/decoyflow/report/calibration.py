"""The figures of a calibration."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from decoyflow.calibration.curve import evalues, log_reference
from decoyflow.calibration.stored import Calibration, EngineCalibration
from decoyflow.io.names import slug
from decoyflow.presentation import style

_FALSE_HITS = "False hits per spectrum"
_BAND = 3
_HIGHEST = 3.0


def figures(
    calibration: Calibration, known: Mapping[str, Any] | None = None
) -> Iterator[tuple[str, Figure]]:
    """Each figure after its name. `known` is the check on known proteins, by database."""
    for engine, own in calibration.engines.items():
        yield f"sizes-{slug(engine)}", _sizes(engine, own)
    yield "engines", _engines(calibration)
    if known:
        yield "known-proteins", _known(known)


def draw_calibration(calibration: Calibration, known: Mapping[str, Any] | None) -> dict[str, str]:
    """SVG text by name."""
    with style.styled():
        return {name: style.to_svg(figure) for name, figure in figures(calibration, known)}


def _sizes(engine: str, own: EngineCalibration) -> Figure:
    sizes = list(dict.fromkeys(f"{search['residues']:.2g}" for search in own.observed))
    figure, (before, after) = style.panels(2, key_rows=1 + len(sizes) // 5)
    for search in own.observed:
        size, false = f"{search['residues']:.2g}", np.array(search["false_hits"])
        log_x, false = np.array(search["log_x"])[false <= _HIGHEST], false[false <= _HIGHEST]
        scaled = log_reference(log_x, search["residues"], own.alpha)
        look = style.line(sizes.index(size))
        look["label"] = f"{float(size):,.0f} residues"
        before.plot(log_x / np.log(10), false, linewidth=1, **look)
        after.plot(scaled / np.log(10), false, linewidth=1, **look)
    at, log_e = np.array(own.knots).T
    after.plot(at / np.log(10), np.exp(log_e), "o", color=style.MODEL, label="Knots of the fit")
    x = own.score if own.is_evalue else f"exp(−{own.score})"
    style.label(before, f"log₁₀ x, with x = {x}", _FALSE_HITS, f"{engine}, as searched")
    title = f"Scaled to 10⁹ residues, α = {own.alpha:.2f}".replace("-", "−")
    style.label(after, "log₁₀ of the scaled x", _FALSE_HITS, title)
    for axes in before, after:
        style.logarithmic(axes, "y", 0.8 / own.spectra, _HIGHEST)
    style.key(figure, min(len(sizes) + 1, 5))
    return figure


def _engines(calibration: Calibration) -> Figure:
    engines = calibration.engines
    figure, (before, after) = style.panels(2, height=2.6, key_rows=1 + len(engines) // 5)
    low = 0.8 / max(own.spectra for own in engines.values())
    for place, (engine, own) in enumerate(engines.items()):
        look = style.line(place)
        look.update(label=engine, linewidth=0.9)
        for search in own.observed:
            log_x = np.array(search["log_x"])
            after.plot(evalues(own, log_x, search["residues"])[0], search["false_hits"], **look)
            if own.is_evalue:
                before.plot(np.exp(log_x), search["false_hits"], **look)
    if not before.lines:
        style.note(before, "No engine reports an E-value")
    for axes in before, after:
        _band(axes, low)
    style.label(before, "The engine's own E-value", _FALSE_HITS, "Before calibration")
    style.label(after, "Calibrated E-value", _FALSE_HITS, "After, in each database of the fit")
    style.key(figure, min(len(engines) + 1, 5))
    return figure


def _band(axes: Axes, low: float) -> None:
    ends = np.array([low / 10, _HIGHEST])
    name = f"Within {_BAND}-fold"
    axes.fill_between(
        ends, ends / _BAND, ends * _BAND, color=style.PALE, lw=0, label=name, zorder=0
    )
    style.diagonal(axes, *ends)
    style.logarithmic(axes, "x", *ends)
    style.logarithmic(axes, "y", low, _HIGHEST)


def _known(known: Mapping[str, Any]) -> Figure:
    figure, panels = style.panels(len(known))
    for axes, (database, engines) in zip(panels, known.items(), strict=True):
        for place, (engine, own) in enumerate(engines.items()):
            evalue, true = np.array(own["evalue"]), np.array(own["true_hits"])
            total = true + own["false_hits"]
            share = true[total > 0] / total[total > 0]
            axes.plot(evalue[total > 0], share, label=engine, **style.line(place))
        axes.plot(evalue, np.exp(-evalue), color=style.GREY, linewidth=0.8, label="exp(−E)")
        style.logarithmic(axes, "x", evalue[0], evalue[-1])
        axes.set_ylim(0, 1.02)
        title = database.replace("-", " ").capitalize()
        style.label(axes, "Calibrated E-value", "TP / (TP + FP)", title)
    style.key(figure)
    return figure
