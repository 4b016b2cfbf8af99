"""Second candidates that may owe their score to another peptide. Decoys cannot count these, as
theirs share no such advantage, so they are dropped, by rules that read no label."""

import numpy as np
import pandas as pd

from decoyflow.co_isolation.exchanges import yields_to_an_exchange
from decoyflow.co_isolation.peaks import fits_better_altered, rows_of
from decoyflow.config.search import SearchSettings
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.hashing import hash_text, mix, sequence_keys

_MOST_EXCHANGES = 2  # of residues, between relatives
_CLEAR_LEAD = np.log(100)  # in the score, which is about minus the log of a chance


def is_found_again(frame: pd.DataFrame, firsts: list[pd.DataFrame], winners: pd.DataFrame) -> Bools:
    """The sequences that one of `firsts` lists for the spectrum, and relatives of its winner."""
    ours, *theirs = (
        mix(sequence_keys(own["sequence"]), hash_text(own["spectrum"])) for own in (frame, *firsts)
    )
    return np.isin(ours, np.concatenate(theirs)) | ~np.isnan(_best_relative(frame, winners))


def is_outdone(
    frame: pd.DataFrame, spectra: Spectra, is_explained: Bools, search: SearchSettings
) -> Bools:
    """The candidates whose spectra rather show an altered form of them, listed or not.

    That may be the selected peptide, in the spectra that no first match has surely explained.
    For speed, only the best are tried, and those that score above what chance would give.
    """
    best = frame.groupby("spectrum")["score"].transform("max")
    at = np.flatnonzero(frame["score"] >= best.clip(upper=0))
    tried, found = frame.take(at), np.zeros(len(frame), dtype=bool)
    rows = rows_of(spectra, tried)
    stated = spectra.index["charges"].take(rows)
    has_charge = is_among(tried["charge"], stated) | (stated == "").to_numpy(bool)
    may_be_selected = has_charge & ~is_explained[rows]
    found[at] = yields_to_an_exchange(tried, may_be_selected, spectra, search)
    found[at[may_be_selected]] |= fits_better_altered(tried[may_be_selected], spectra, search)
    return found


def without_relatives(frame: pd.DataFrame, is_doubtful: Bools) -> pd.DataFrame:
    """Keep the candidates that outscore every doubtful one, and clearly lead their own relatives.

    No precursor mass tells relatives apart, and a learned score weighs nothing that does. It may
    promote any candidate, so each is tested, and against the doubtful ones too.
    """
    bar = frame["score"].where(is_doubtful).groupby(frame["spectrum"]).transform("max")
    bar = np.fmax(bar, _best_relative(frame, frame) + _CLEAR_LEAD)
    return frame[~(frame["score"] <= bar)]


def is_among(charge: pd.Series, stated: pd.Series) -> Bools:
    """Whether each charge is in its list, such as "2,3"."""
    found = np.zeros(len(charge), dtype=bool)
    for z in charge.unique():
        found |= (charge.to_numpy() == z) & stated.str.contains(rf"\b{z}\b").to_numpy(bool)
    return found


def _best_relative(frame: pd.DataFrame, others: pd.DataFrame) -> Floats:
    """The best score among each row's relatives in `others` for its spectrum; NaN for none."""
    ours, theirs = (
        own[["spectrum", "sequence", "score"]].assign(length=own["sequence"].str.len())
        for own in (frame, others)
    )
    pairs = ours.assign(row=np.arange(len(frame))).merge(theirs, on=["spectrum", "length"])
    best = np.full(len(frame), np.nan)
    if len(pairs):
        one, other = (
            pairs[name].str.replace("I", "L").to_numpy().astype("S").view(np.uint8)
            for name in ("sequence_x", "sequence_y")
        )
        exchanges = (one != other).reshape(len(pairs), -1).sum(axis=1)
        pairs = pairs[(exchanges > 0) & (exchanges <= _MOST_EXCHANGES)]
        np.fmax.at(best, pairs["row"].to_numpy(), pairs["score_y"].to_numpy())
    return best
