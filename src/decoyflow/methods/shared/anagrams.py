"""Why a learned score may not choose between peptides made of the same residues.

An anagram of the correct peptide has its mass, its predicted retention time and many of its
fragments, and listed second it has the larger lead over the next match. So it looks correct in
nearly every feature. Few decoys are such anagrams, unless they are made peptide by peptide, so a
model learns nothing against them, and promotes false targets that no decoy counts.
"""

import numpy as np
import pandas as pd

from decoyflow.stats.arrays import Bools, Floats, Hashes
from decoyflow.stats.hashing import mix, sequence_keys, spectrum_keys

_LETTER_KEYS = mix(np.arange(256, dtype=np.uint64), 0)
_LETTER_KEYS[ord("I")] = _LETTER_KEYS[ord("L")]


def is_outscored_anagram(frame: pd.DataFrame) -> Bools:
    """The rows whose residues, in another order, have a better engine score for that spectrum.

    Forms of one sequence, such as those with a modification at different sites, stay rivals.
    """
    lengths = frame["sequence"].str.len().to_numpy(np.uint64)
    alike = mix(lengths, spectrum_keys(frame["run"], frame["spectrum"]))
    rows = np.flatnonzero(pd.Index(alike).duplicated(keep=False) & (lengths > 0))
    found = np.zeros(len(frame), dtype=bool)
    if len(rows):
        sequence, score = frame["sequence"].take(rows), frame["score"].to_numpy(np.float64)[rows]
        letters = np.frombuffer("".join(sequence.tolist()).encode("ascii", "replace"), np.uint8)
        starts = (np.cumsum(lengths[rows]) - lengths[rows]).astype(np.intp)
        residues = np.add.reduceat(_LETTER_KEYS[letters], starts)
        own, any_order = (mix(keys, alike[rows]) for keys in (sequence_keys(sequence), residues))
        found[rows] = _best(score, own) < _best(score, any_order)
    return found


def _best(score: Floats, keys: Hashes) -> Floats:
    return pd.Series(score).groupby(keys, sort=False).transform("max").to_numpy()
