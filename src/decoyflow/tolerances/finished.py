"""The fragment tolerance of finished results, from their own matches."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.measured import Measured
from decoyflow.evidence.pairing.confirm import best_matches
from decoyflow.evidence.pairing.judging import at_hand
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra
from decoyflow.tolerances.errors import FEWEST_PEPTIDES
from decoyflow.tolerances.resolution import are_coarse
from decoyflow.tolerances.widths import fragment_width

_BEST_SHARE, _FEWEST, _MOST = 0.1, 30, 1000
_FINE, _COARSE = "0.05 Da", "0.5 Da"


def measure_matches(
    tables: Iterable[PsmTable], spectra: Spectra, kinds: tuple[str, ...]
) -> Measured:
    """From each engine's best-scoring tenth of the spectra. No label is read."""
    best = []
    for frame in (at_hand(table.frame, spectra) for table in tables):
        count = np.clip(_BEST_SHARE * frame["spectrum"].nunique(), _FEWEST, _MOST)
        best.append(best_matches(frame, int(count))[["spectrum", "peptide", "sequence", "charge"]])
    matches, coarse = pd.concat(best).drop_duplicates(["peptide", "charge"]), are_coarse(spectra)
    is_enough = len(matches) >= FEWEST_PEPTIDES
    if is_enough and (width := fragment_width(matches, spectra, kinds, coarse=bool(coarse))):
        offset = width.offset_ppm
        return Measured(
            fragment_tolerance=width.tolerance, fragment_offset_ppm=offset, peptides=len(matches)
        )
    return Measured(fragment_tolerance=_COARSE if coarse else _FINE)


def tell_of_matches(run: str, measured: Measured, notes: Notes) -> None:
    offset = measured.fragment_offset_ppm
    used = f"fragments are matched within {measured.fragment_tolerance}"
    if measured.peptides:
        after = f", after correcting an offset of {offset:+g} ppm" * bool(offset)
        basis = f"As measured on {measured.peptides:,} peptides"
        notes.info("tolerances-measured", f"{run}: {basis}, {used}{after}.")
    else:
        notes.fallback(
            "tolerances-not-measured",
            f"{run}: its matches show too few fragments to measure a tolerance, so {used}.",
            "Unless the run is a blank, check search.ions and search.fixed_modifications.",
        )
