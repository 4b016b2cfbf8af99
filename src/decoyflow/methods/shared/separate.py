"""What keeps learned scores honest when targets and decoys were searched apart.

Where a chance match outscores the correct one, a false target and a decoy are no longer alike:

- The false target may push the correct match off the reported list, and so meet no strong rival
  when rescored. The decoy always meets it. See `is_eligible`.
- The false target's lead over the next match is small, for the correct one follows it. The decoy's
  is large. A score that rewards a small lead so favours false targets. See `is_lead`.
"""

import re

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.stats.arrays import Bools, Ints

_LEAD = re.compile(r"delta?(l?cn|next|(hyper)?score)|nextdelta")


def spectrum_codes(frame: pd.DataFrame) -> Ints:
    """A number from 0 for each (run, spectrum)."""
    runs = pd.factorize(frame["run"])[0]
    spectra, distinct = pd.factorize(frame["spectrum"])
    return pd.factorize(runs * len(distinct) + spectra)[0] if runs.any() else spectra


def searched_apart(table: PsmTable) -> bool:
    """Whether the source says so, or spectra have too even a split for one search.

    In one search, (targets − decoys)² of a spectrum is on average at least its number of rows.
    """
    if table.origin.separate:
        return True
    spectrum = spectrum_codes(table.frame)
    rows = np.bincount(spectrum)
    excess = rows - 2 * np.bincount(spectrum, table.frame["is_decoy"].to_numpy())
    return bool((excess**2).sum() < 0.25 * rows.sum())


def is_eligible(frame: pd.DataFrame) -> Bools:
    """The better half, by the engine's score, of each spectrum's rows at each charge, with ties.

    These are the rows that one search of both databases would have reported.
    """
    search = pd.factorize(
        spectrum_codes(frame) << 16 | frame["charge"].to_numpy().astype(np.uint16)
    )[0]
    score = frame["score"].to_numpy()
    order = np.argsort(-score)
    order = order[np.argsort(search[order], kind="stable")]
    sizes = np.bincount(search)
    lowest = score[order[np.cumsum(sizes) - sizes + (sizes - 1) // 2]]
    return score >= lowest[search]


def is_lead(name: str, origin: Origin) -> bool:
    """Whether a feature is a lead over later matches of the same list, as ΔCn is."""
    return name == origin.delta or bool(_LEAD.search(re.sub(r"[^a-z]", "", name.lower())))
