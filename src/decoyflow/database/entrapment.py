"""Entrapment: sequences that cannot be in the sample, yet are searched as targets."""

import math

import numpy as np
import pandas as pd

from decoyflow.config.search import Digestion
from decoyflow.database.decoys import salted
from decoyflow.database.digest import cuts, peptide_hashes, peptide_spans, windows
from decoyflow.database.permute import permute_pieces
from decoyflow.database.residues import (
    BREAK,
    Hasher,
    Text,
    blocks,
    covered,
    distinct,
    extents,
    pack,
    unpack,
    within,
)
from decoyflow.stats.arrays import Bools, Hashes
from decoyflow.stats.hashing import hash_text, mix


def shuffled_twins(targets: pd.Series, digestion: Digestion, seed: int, copy: int = 1) -> list[str]:
    """Each target with its peptides shuffled, as for `peptide-shuffled` decoys."""
    salt = salted(seed, "entrapment" + f" {copy}" * (copy > 1))
    made, _ = permute_pieces(pack(targets), digestion, reverse=False, salt=salt)
    return unpack(made, *extents(targets))


def sources_of_copies(ids: pd.Series, ratio: float, seed: int) -> list[Bools]:
    """For each copy, the targets that get one: all of them, but a seeded share in the last."""
    place = mix(hash_text(ids), salted(seed, "entrapment share")).argsort().argsort()
    return [place < (ratio - done) * len(ids) for done in range(math.ceil(ratio))]


def without_shared_peptides(
    foreign: pd.Series, targets: pd.Series, digestion: Digestion
) -> pd.Series:
    """The foreign sequences, some perhaps empty, less the peptides that the targets give too.

    Whole pieces are cut out and the rest is spliced, which keeps every other cleavage site. A
    splice makes new peptides, so this repeats until none is shared.
    """
    if digestion.specificity in ("semi", "unspecific"):
        # Any shared peptide has a shared stretch of the least length at its anchored end.
        ours = windows(digestion.min_length)
        theirs = digestion.model_copy(update={"max_length": digestion.min_length})
    else:
        ours = theirs = digestion
    known = distinct(peptide_hashes(pack(targets), ours, clipped=True))
    result = np.array(foreign.tolist(), dtype=object)
    rows = np.arange(len(result))
    while len(rows):
        sequences = pd.Series(result[rows], dtype="str")
        text, (starts, ends) = pack(sequences), extents(sequences)
        shared = _shared(text, known, theirs)
        changed = np.logical_or.reduceat(shared, starts)
        marked = unpack(np.where(shared, np.uint8(ord("-")), text), starts[changed], ends[changed])
        rows = rows[changed]
        result[rows] = [sequence.replace("-", "").strip("*") for sequence in marked]
    return pd.Series(result, index=foreign.index, dtype="str")


def _shared(text: Text, known: Hashes, digestion: Digestion) -> Bools:
    """The residues of the pieces that a known peptide touches; unspecifically, only its own."""
    shared = np.zeros(len(text), dtype=bool)
    for offset, block in blocks(text):
        hasher, hit = Hasher(block), shared[offset : offset + len(block)]
        for starts, ends in peptide_spans(block, digestion, clipped=True):
            found = within(hasher(starts, ends), known)
            hit |= covered(len(block), starts[found], ends[found])
        if digestion.specificity != "unspecific":
            piece = np.cumsum(cuts(block, digestion.rule))
            hit |= np.isin(piece, piece[hit]) & (block != BREAK)
    return shared
