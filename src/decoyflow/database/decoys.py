"""The six kinds of decoy."""

import zlib

import numpy as np
import pandas as pd

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.frequencies import ResidueSource, frequencies_of, read_frequencies
from decoyflow.database.markov import markov_text
from decoyflow.database.permute import permute_pieces
from decoyflow.database.residues import BREAK, extents, pack, unpack

PEPTIDE_KINDS = ("peptide-reversed", "peptide-shuffled")


def salted(seed: int, purpose: str) -> int:
    """A seed of its own for each use, so that decoys and entrapment are independent."""
    return (seed * 0x9E3779B97F4A7C15 + zlib.crc32(purpose.encode())) % 2**64


def decoy_sequences(
    sequences: pd.Series,
    kind: str,
    digestion: Digestion,
    settings: DatabaseSettings,
    seed: int,
    other_targets: pd.Series,
) -> tuple[list[str], int | None]:
    """One decoy per sequence and, for the peptide kinds, how many peptides have no decoy."""
    if kind == "reversed":
        return [sequence[::-1] for sequence in sequences.tolist()], None
    text, salt, stuck = pack(sequences), salted(seed, kind), None
    avoid = pack(other_targets) if len(other_targets) else None
    if kind in PEPTIDE_KINDS:
        reverse = kind == "peptide-reversed"
        made, stuck = permute_pieces(text, digestion, reverse=reverse, salt=salt, avoid=avoid)
    elif kind == "shuffled":
        whole = digestion.model_copy(update={"specificity": "uncut"})
        made, _ = permute_pieces(text, whole, reverse=False, salt=salt, avoid=avoid)
    elif kind == "markov":
        made = markov_text(text, settings.markov_order, salt)
    else:
        own = settings.frequencies == "targets"
        shares = frequencies_of(text) if own else read_frequencies(settings.frequencies)
        made = np.where(text == BREAK, text, ResidueSource(shares, salt).draw(len(text)))
    return unpack(made, *extents(sequences)), stuck
