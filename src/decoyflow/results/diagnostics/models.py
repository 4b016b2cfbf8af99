"""The fitted nulls, in the form in which they are drawn."""

from typing import Any

import numpy as np

from decoyflow.proteins.outcome import Outcome
from decoyflow.proteins.thinning import short
from decoyflow.results.diagnostics.curves import histogram
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Floats
from decoyflow.stats.gld import Null

_MOST_NULLS = 8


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
