"""The evidence for paired results."""

import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.pairing.naming import SUFFIX
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra

_ISOTOPE_ERRORS = (-1, 0, 1, 2, 3)  # which of them the engine allowed is not known


def at_hand(frame: pd.DataFrame, spectra: Spectra) -> pd.DataFrame:
    """The matches whose spectra are there, under the spectra's own ids."""
    ids, known = frame["spectrum"], pd.Index(spectra.index["spectrum"])
    ids = ids.where(known.get_indexer(pd.Index(ids)) >= 0, ids.str.replace(SUFFIX, "", regex=True))
    return frame.assign(spectrum=ids)[known.get_indexer(pd.Index(ids)) >= 0]


def add_paired_evidence(
    table: PsmTable, spectra: Spectra, search: SearchSettings, seed: int, notes: Notes
) -> PsmTable:
    """As `add_evidence`, but the features are NaN for a match whose spectrum is absent."""
    present = at_hand(table.frame.drop(columns=table.features), spectra)
    isotopes = tuple(sorted({*search.isotope_errors, *_ISOTOPE_ERRORS}))
    search = search.model_copy(update={"isotope_errors": isotopes})
    judged = add_evidence(table.with_frame(present), spectra, search, seed, notes)
    added = judged.frame[judged.features].set_axis(present.index).reindex(table.frame.index)
    return table.with_frame(table.frame.assign(**added))
