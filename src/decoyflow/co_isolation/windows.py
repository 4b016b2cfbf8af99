"""The isolation windows of a run: as its file states them, else as the user does."""

from dataclasses import replace

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra

# Widths in m/z.
USUAL_WIDTH, _WORTH_SEARCHING, _WIDEST = 2.0, 1.5, 30.0


def with_windows(spectra: Spectra, width: float | None, run: str, notes: Notes) -> Spectra:
    """The spectra that can be searched again, each with a window."""
    index = spectra.index
    is_stated = index["isolation_upper"] > index["isolation_lower"]
    if width is None and not is_stated.all():
        notes.fallback(
            "isolation-window-assumed",
            f"{run}: {(~is_stated).sum():,} of {len(index):,} spectra state no isolation window, "
            f"so it was taken as {USUAL_WIDTH:g} m/z wide in the search for co-isolated peptides.",
            "The q-values hold. Give the true width with --isolation-window.",
        )
    centre, half = index["precursor_mz"], (width or USUAL_WIDTH) / 2
    index = index.assign(
        isolation_lower=index["isolation_lower"].where(is_stated, centre - half),
        isolation_upper=index["isolation_upper"].where(is_stated, centre + half),
    )
    is_wide = (index["isolation_upper"] - index["isolation_lower"] > _WIDEST + 1e-6).to_numpy()
    spectra = replace(spectra, index=index)
    if not is_wide.any():
        return spectra
    notes.warn(
        "isolation-window-too-wide",
        f"{run}: {is_wide.sum():,} spectra have isolation windows of over {_WIDEST:g} m/z, and "
        "were not searched for co-isolated peptides.",
        "Data-independent runs need another tool.",
    )
    return spectra.take(np.flatnonzero(~is_wide))


def suggest_searching(spectra: Spectra, notes: Notes) -> None:
    """The words name no run, so that they are said once for all."""
    widths = spectra.index["isolation_upper"] - spectra.index["isolation_lower"]
    if (widths.between(_WORTH_SEARCHING - 1e-6, _WIDEST)).mean() > 0.5:
        notes.info(
            "co-isolation-likely",
            f"Isolation windows are {_WORTH_SEARCHING:g} m/z wide or more. In a complex sample, "
            "many such spectra hold a second peptide, which `--co-isolated` would search for.",
        )
