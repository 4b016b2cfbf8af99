"""Exact search for many peptides in many proteins at once, I and L being the same residue."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.chemistry.enzymes import Enzyme
from decoyflow.columnar.links import run_starts, spans
from decoyflow.columnar.text import arrow_text
from decoyflow.database.residues import among
from decoyflow.stats.arrays import Bools, Hashes, Ints

_WORD = 8
_CHUNK = 1 << 17
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_BREAK = ord("*")
_TERMINUS = ord("-")


class _Text:
    """Sequences end to end, readable eight residues at a time from any position."""

    def __init__(self, sequences: pd.Series) -> None:
        array = arrow_text(sequences)
        _, offsets, content = array.buffers()
        edges = np.frombuffer(offsets, np.int64)[array.offset :][: len(array) + 1]
        self.letters = np.frombuffer(content or b"", np.uint8)[edges[0] : edges[-1]]
        self.edges = edges - edges[0]
        folded = self.letters.tobytes().replace(b"I", b"L") + bytes(_WORD)
        self.words: Hashes = np.ndarray(len(self.letters) + 1, "<u8", folded, strides=(1,))


@dataclass(frozen=True)
class Occurrences:
    """One entry for each place at which a peptide lies in a protein.

    `start` counts from 0. `before`, `first`, `last` and `after` are the letters around the
    peptide's two ends; a terminus or a break (``*``) is ``-``.
    """

    peptide: Ints
    protein: Ints
    start: Ints
    before: Ints
    first: Ints
    last: Ints
    after: Ints

    def where(self, keep: Bools | Ints) -> Self:
        return type(self)(*(column[keep] for column in vars(self).values()))

    def followed_by(self, other: Self, protein_offset: int) -> Self:
        """These and `other`, whose proteins are numbered from `protein_offset`."""
        shifted = vars(other) | {"protein": other.protein + protein_offset}
        return type(self)(*map(np.append, vars(self).values(), shifted.values()))

    def specific_ends(self, enzyme: Enzyme, clipped: Bools | None = None) -> Ints:
        """How many ends, 0 to 2, are a site, a terminus, or follow a clipped first residue.

        `clipped` marks the proteins that lose theirs; by default, those that start with M.
        """
        cuts, letters = np.zeros((256, 256), dtype=np.int8), np.arange(256, dtype=np.uint8)
        for cut in enzyme.cuts:
            bonds = np.outer(among(letters, cut.residues), ~among(letters, cut.blockers))
            cuts |= bonds if cut.after else bonds.T
        cuts[_TERMINUS] = cuts[:, _TERMINUS] = 1
        loses_first = self.before == ord("M") if clipped is None else clipped[self.protein]
        opens = (self.start == 1) & loses_first
        return (cuts[self.before, self.first] | opens) + cuts[self.last, self.after]


def find_occurrences(peptides: pd.Series, proteins: pd.Series) -> Occurrences:
    """Every occurrence of each of `peptides` in `proteins`, whatever the enzyme."""
    needles, text = _Text(peptides), _Text(proteins)
    lengths = np.diff(needles.edges)
    anchors = np.minimum(lengths, _WORD)
    middling = (anchors >= 5) & (anchors < _WORD)  # these share one pass over the proteins
    anchors[middling] = anchors[middling].min(initial=_WORD)
    found: list[tuple[Ints, Ints]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for size in np.flatnonzero(np.bincount(anchors[anchors > 0])).tolist():
        for peptide, at in _anchored(needles, np.flatnonzero(anchors == size), size, text):
            found.append(_verified(needles, peptide, lengths[peptide], size, text, at))
    peptide, at = map(np.concatenate, zip(*found, strict=True))
    protein = np.searchsorted(text.edges, at, side="right") - 1
    inside = at + lengths[peptide] <= text.edges[protein + 1]
    peptide, at, protein = peptide[inside], at[inside], protein[inside]
    start, end = at - text.edges[protein], at + lengths[peptide]
    before, after = text.letters[at - 1], text.letters.take(end, mode="clip")
    before[(start == 0) | (before == _BREAK)] = _TERMINUS
    after[(end == text.edges[protein + 1]) | (after == _BREAK)] = _TERMINUS
    return Occurrences(
        peptide, protein, start, before, text.letters[at], text.letters[end - 1], after
    )


def _anchored(needles: _Text, chosen: Ints, size: int, text: _Text) -> Iterator[tuple[Ints, Ints]]:
    """Batches of (peptide, position) at which a peptide's first `size` residues match."""
    mask = _MASKS[size]
    keys = needles.words[needles.edges[chosen]] & mask
    order = np.argsort(keys)
    keys, chosen = keys[order], chosen[order]
    starts = np.flatnonzero(run_starts(keys))
    counts, index = np.diff(starts, append=len(keys)), pd.Index(keys[starts])
    bits = min(len(keys).bit_length() + 5, 26)
    shift = np.uint64(64 - bits)
    sieve = np.zeros(1 << bits, dtype=bool)
    sieve[(keys * _SCRAMBLE) >> shift] = True
    for low in range(0, len(text.letters), _CHUNK):
        words = text.words[low : min(low + _CHUNK, len(text.letters))] & mask
        at = np.flatnonzero(sieve[((words * _SCRAMBLE) >> shift).view(np.int64)])
        key = index.get_indexer(words[at])
        at, key = at[key >= 0], key[key >= 0]
        which, rows = spans(starts[key], counts[key])
        yield chosen[rows], at[which] + low


def _verified(
    needles: _Text, peptide: Ints, lengths: Ints, matched: int, text: _Text, at: Ints
) -> tuple[Ints, Ints]:
    """The candidates whose residues past the first `matched` agree too."""
    same = at + lengths <= len(text.letters)
    rows = np.flatnonzero(same)
    while len(rows := rows[same[rows] & (lengths[rows] > matched)]):
        ours = needles.words[needles.edges[peptide[rows]] + matched]
        mask = _MASKS[np.minimum(lengths[rows] - matched, _WORD)]
        same[rows] = (ours ^ text.words[at[rows] + matched]) & mask == 0
        matched += _WORD
    return peptide[same], at[same]


def covered_shares(found: Occurrences, peptide_lengths: Ints, protein_lengths: Ints) -> np.ndarray:
    """The share of each protein's residues that lie in one of the occurrences."""
    start = (np.cumsum(protein_lengths) - protein_lengths)[found.protein] + found.start
    order = np.argsort(start)
    start, end = start[order], (start + peptide_lengths[found.peptide])[order]
    reached = np.maximum.accumulate(np.append(0, end))[:-1]
    fresh = np.maximum(end - np.maximum(start, reached), 0)
    covered = np.bincount(found.protein[order], fresh, minlength=len(protein_lengths))
    return covered / np.maximum(protein_lengths, 1)
