"""The figure of the runs' quality."""

import numpy as np
from matplotlib.figure import Figure

from decoyflow.presentation import style
from decoyflow.presentation.account import plot
from decoyflow.report.results import Results
from decoyflow.report.runs import FEWEST_RUNS

_MEASURES = {
    "rate": "Identification rate",
    "mass_error_ppm": "Median mass error (ppm)",
    "missed_cleavages": "PSMs with a missed cleavage",
}


@plot(
    "Runs",
    "Quality by run",
    "Runs in the order of their names, with the median as a line and outliers as diamonds.",
    "A level band, and a mass error near zero. Fractions differ by nature; a drift or a lone "
    "outlier points to the instrument or the digest.",
)
def runs(results: Results) -> Figure | None:
    rows, measures = results.runs.rows, [name for name in _MEASURES if results.runs.has(name)]
    if len(rows) < FEWEST_RUNS or not measures:
        return None
    figure, panels = style.panels(len(measures), width=style.WIDE, height=1.6)
    x = np.arange(1, len(rows) + 1)
    for axes, measure in zip(panels, measures, strict=True):
        y = np.array(style.values([row.get(measure) for row in rows]))
        marked = np.array([measure in row["flags"] or "psms" in row["flags"] for row in rows])
        axes.axhline(float(np.nanmedian(y)), color=style.GREY, linewidth=0.7)
        size = 4 if len(rows) < 60 else 2.2
        axes.plot(x[~marked], y[~marked], "o", color=style.BLUE, markersize=size, label="Run")
        axes.plot(x[marked], y[marked], "D", c=style.ORANGE, ms=4.5, label="Outlier", clip_on=False)
        if measure == "mass_error_ppm":
            reach = 1.15 * max(np.nanmax(np.abs(y)), 1)
            axes.set_ylim(-reach, reach)
        else:
            axes.set_ylim(0, 1.15 * max(np.nanmax(y), 0.01))
            style.as_percent(axes.yaxis)
        style.as_counts(axes.xaxis)
        style.label(axes, "Run", _MEASURES[measure])
    style.key(figure)
    return figure
