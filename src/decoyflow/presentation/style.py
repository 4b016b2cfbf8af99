"""The look of every figure: Okabe and Ito's colours, journal column widths, and stable SVG.

    with styled():
        figure, (axes,) = panels(1)
        ...
        text = to_svg(figure)

Margins are fixed and text is never parsed as mathematics, so a figure is drawn once and any name
is safe in it.
"""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, INK, GREY, PALE = "#56B4E9", "#CC79A7", "#222222", "#777777", "#E6E6E6"
TARGET, DECOY, ENTRAPMENT, MODEL = BLUE, VERMILION, GREEN, INK
KINDS, MARKERS = {"targets": TARGET, "decoys": DECOY}, "os^Dv"

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, INK, GREY)
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))

# In inches. The widths are one and two columns of a journal.
NARROW, WIDE = 3.5, 7.2
_LEFT, _RIGHT, _BOTTOM, _TOP, _KEY_ROW = 0.66, 0.16, 0.46, 0.24, 0.18
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 3,
    "lines.markeredgewidth": 0,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.35,
    "svg.fonttype": "none",
    "svg.hashsalt": "decoyflow",
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings, and none of the user's, for making and saving figures."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        # The viewer's fonts draw the text, so a gap in matplotlib's does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def line(place: int) -> dict[str, Any]:
    """The colour and dashes of the line at this place among its like."""
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def panels(
    count: int,
    columns: int | None = None,
    *,
    width: float | None = None,
    height: float = 1.95,
    left: float = _LEFT,
    key_rows: int = 1,
) -> tuple[Figure, list[Axes]]:
    """`count` axes, each `height` inches high, under room for a `key` of `key_rows` rows."""
    columns = columns or count
    width = width or (NARROW if columns == 1 else WIDE)
    rows, cell = math.ceil(count / columns), _TOP + height + _BOTTOM
    total = rows * cell + key_rows * _KEY_ROW
    figure = Figure((width, total), dpi=72)
    inner = width / columns - left - _RIGHT
    found = []
    for at in range(count):
        row, column = divmod(at, columns)
        corner = column / columns + left / width, ((rows - 1 - row) * cell + _BOTTOM) / total
        axes = figure.add_axes((*corner, inner / width, height / total))
        for axis, inches in ((axes.xaxis, inner), (axes.yaxis, height)):
            steps = (1, 2, 5, 10)
            axis.set_major_locator(ticker.MaxNLocator(min(int(2.6 * inches), 6), steps=steps))
            axis.set_major_formatter(lambda value, _: _number(value))
        axes.xaxis.set_label_coords(0.5, -0.24 / height)
        axes.yaxis.set_label_coords((0.17 - left) / inner, 0.5)
        found.append(axes)
    return figure, found


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Name the axes, in as many characters as fit."""
    width = axes.bbox.width / 72
    axes.set_xlabel(plain(x, int(17 * width) + 6))
    axes.set_ylabel(plain(y, 44))
    if title:
        axes.set_title(plain(title, int(16 * width)))


def key(figure: Figure, columns: int | None = None) -> None:
    """One legend above all panels, of each distinct label."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= {plain(name, 48): handle for name, handle in zip(names, handles, strict=True)}
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="upper left",
            bbox_to_anchor=(0.1 / figure.get_figwidth(), 1.0),
            ncols=columns or len(entries),
            borderaxespad=0,
        )


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    backing = {"facecolor": "white", "linewidth": 0}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY, bbox=backing)


def stamp(figure: Figure, text: str) -> None:
    figure.text(0.995, 0.005, text, ha="right", va="bottom", size=6, c=GREY)


def diagonal(axes: Axes, low: float, high: float, name: str = "") -> None:
    axes.plot([low, high], [low, high], color=GREY, linewidth=0.7, label=name, zorder=1)


def as_percent(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def as_counts(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(5, steps=(1, 2, 5, 10), integer=True))


def logarithmic(axes: Axes, which: str, low: float, high: float) -> None:
    """Make the "x" or "y" axis logarithmic from `low` to `high`, with plain labels."""
    high = max(high, 2 * low)
    getattr(axes, f"set_{which}scale")("log")
    getattr(axes, f"set_{which}lim")(low, high)
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    step = math.ceil(math.log10(high / low) / 5.5)
    multiples = (1, 2, 5) if high < 20 * low else (1, 3) if high < 200 * low else (1,)
    ticks = [
        m * 10.0**power for power in range(first, last + 1) if not power % step for m in multiples
    ]
    axis: Axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(
        ticker.FixedLocator([t for t in ticks if low / 1.01 <= t <= high * 1.01])
    )
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(lambda value, _: _power(value) if low < 1e-3 else _number(value))


def _power(value: float) -> str:
    digit, power = f"{value:.0e}".split("e")
    if not int(power):
        return digit
    return f"{digit}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPTS)


def _number(value: float) -> str:
    unit, mark = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e5 else (1, "")
    return (f"{value / unit:z,.6g}{mark}" if abs(value) < 1e10 else f"{value:g}").replace("-", "−")


def plain(text: str, most: int) -> str:
    """Text that XML can hold, on one line of at most `most` characters."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def values(numbers: Sequence[float | None]) -> list[float]:
    """JSON's nulls as NaN, which leaves a gap in a line."""
    return [math.nan if number is None else number for number in numbers]


def to_svg(figure: Figure) -> str:
    """The same figure always gives the same text. Its lettering stays editable."""
    stream = io.StringIO()
    figure.savefig(
        stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    text = stream.getvalue()
    # Arial is narrower than the font that the text was measured in, so it always fits.
    text = re.sub(r"'DejaVu Sans'[^\";]*", "Arial, Helvetica, sans-serif", text)
    return re.sub(r"<!DOCTYPE[^>]*>\s*", "", text, count=1)
