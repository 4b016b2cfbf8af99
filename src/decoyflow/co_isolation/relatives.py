"""Second candidates that may owe their score to another peptide. Decoys cannot count these, as
theirs share no such advantage, so they are dropped, by rules that read no label."""

import numpy as np
import pandas as pd

from decoyflow.co_isolation.peaks import fits_better_altered
from decoyflow.config.search import SearchSettings
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Bools
from decoyflow.stats.hashing import hash_text, mix, sequence_keys

_MOST_EXCHANGES = 2  # of residues, between relatives
_CLEAR_LEAD = np.log(100)  # in the score, which is about minus the log of a chance


def without_the_selected(
    frame: pd.DataFrame, firsts: list[pd.DataFrame], unexplained: Spectra, search: SearchSettings
) -> pd.DataFrame:
    """Drop each candidate that may be the selected peptide, and all that score no better.

    Such is a sequence that one of `firsts` lists for the spectrum. In the `unexplained` spectra,
    it is also a best match that seems a mere relative of that peptide.
    """
    ours, *theirs = (
        mix(sequence_keys(own["sequence"]), hash_text(own["spectrum"])) for own in (frame, *firsts)
    )
    is_selected = np.isin(ours, np.concatenate(theirs))
    is_best = frame["score"] == frame.groupby("spectrum")["score"].transform("max")
    at = np.flatnonzero(is_best & frame["spectrum"].isin(unexplained.index["spectrum"]))
    stated = unexplained.index.set_index("spectrum")["charges"].reindex(frame["spectrum"].take(at))
    at = at[is_among(frame["charge"].take(at), stated) | (stated == "").to_numpy(bool)]
    is_selected[at] |= fits_better_altered(frame.take(at), unexplained, search)
    bar = frame["score"].where(is_selected).groupby(frame["spectrum"]).transform("max")
    return frame[~(frame["score"] <= bar)]


def is_among(charge: pd.Series, stated: pd.Series) -> Bools:
    """Whether each charge is in its list, such as "2,3"."""
    found = np.zeros(len(charge), dtype=bool)
    for z in charge.unique():
        found |= (charge.to_numpy() == z) & stated.str.contains(rf"\b{z}\b").to_numpy(bool)
    return found


def without_doubles(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the relatives of each spectrum's best candidate; and the spectrum, if one comes close.

    No precursor mass tells them apart, and a learned score weighs nothing that does.
    """
    if frame.empty:
        return frame
    frame = frame.sort_values("score", ascending=False, kind="stable")
    spectrum = pd.factorize(frame["spectrum"])[0]
    best = np.unique(spectrum, return_index=True)[1][spectrum]
    text = frame["sequence"].str.replace("I", "L").to_numpy().astype("S")
    letters = text.view(np.uint8).reshape(len(frame), -1)
    exchanges = (letters != letters[best]).sum(axis=1)
    is_relative = (exchanges > 0) & (exchanges <= _MOST_EXCHANGES)
    score = frame["score"].to_numpy()
    is_close = is_relative & (score > score[best] - _CLEAR_LEAD)
    return frame[~is_relative & ~np.isin(spectrum, spectrum[is_close])].sort_index()
