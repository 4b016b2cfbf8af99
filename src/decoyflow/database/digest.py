"""Digestion of a packed text. A *piece* is a peptide with no missed cleavage, of any length."""

from collections.abc import Iterator

import numpy as np

from decoyflow.chemistry.enzymes import Enzyme
from decoyflow.config.search import Digestion
from decoyflow.database.residues import BREAK, METHIONINE, Hasher, Text, among, blocks
from decoyflow.stats.arrays import Bools, Hashes, Ints

Spans = Iterator[tuple[Ints, Ints]]


def cuts(text: Text, rule: Enzyme | None) -> Bools:
    """Whether the bond before each position is a cleavage site or borders on a break."""
    cut = text == BREAK
    cut[1:] |= text[:-1] == BREAK
    for each in rule.cuts if rule else ():
        own, other = (text[:-1], text[1:]) if each.after else (text[1:], text[:-1])
        cut[1:] |= among(own, each.residues) & ~among(other, each.blockers)
    return cut


def pieces(text: Text, rule: Enzyme | None) -> tuple[Ints, Ints]:
    """The start and end of each piece, in order."""
    bounds = np.flatnonzero(cuts(text, rule))
    real = text[bounds[:-1]] != BREAK
    return bounds[:-1][real], bounds[1:][real]


def starts_with_initial_methionine(text: Text, starts: Ints) -> Bools:
    return (text[starts] == METHIONINE) & (text[starts - 1] == BREAK)


def peptide_spans(text: Text, digestion: Digestion, *, clipped: bool = False) -> Spans:
    """Starts and ends of the searchable peptides, in batches that may repeat a peptide.

    `clipped` adds the fully specific peptides that begin just after an initial methionine.
    """
    starts, ends = pieces(text, digestion.rule)
    if digestion.specificity in ("semi", "unspecific"):
        yield from _open_ended(text, starts, ends, digestion)
    if digestion.specificity == "unspecific":
        return
    stretch = _stretches(starts, ends)
    for missed in range(min(digestion.missed_cleavages + 1, len(starts))):
        unbroken = stretch[: len(starts) - missed] == stretch[missed:]
        first, last = starts[: len(starts) - missed][unbroken], ends[missed:][unbroken]
        if clipped:
            initial = starts_with_initial_methionine(text, first)
            first, last = np.r_[first, first[initial] + 1], np.r_[last, last[initial]]
        fits = (last - first >= digestion.min_length) & (last - first <= digestion.max_length)
        yield first.compress(fits), last.compress(fits)


def peptide_hashes(text: Text, digestion: Digestion, *, clipped: bool = False) -> Iterator[Hashes]:
    """The hashes of `peptide_spans`, for a text of any size."""
    for _, block in blocks(text):
        hasher = Hasher(block)
        for starts, ends in peptide_spans(block, digestion, clipped=clipped):
            yield hasher(starts, ends)


def windows(length: int) -> Digestion:
    """The digestion that gives every stretch of `length` residues."""
    return Digestion(specificity="unspecific", min_length=length, max_length=length)


def _stretches(starts: Ints, ends: Ints) -> Ints:
    """For each piece, the number of the unbroken stretch that it lies in."""
    return np.cumsum(starts != np.r_[-1, ends][:-1])


def _open_ended(text: Text, starts: Ints, ends: Ints, digestion: Digestion) -> Spans:
    """Peptides that grow from an anchor: from any residue, or from either end of a piece."""
    left: Ints
    right: Ints
    if digestion.rule is None:
        left = np.flatnonzero(text != BREAK)
        left_room = np.repeat(ends, ends - starts) - left
        right = right_room = left[:0]
    else:
        stretch, row = _stretches(starts, ends), np.arange(len(starts))
        last = np.searchsorted(stretch, stretch, "right") - 1
        first = np.searchsorted(stretch, stretch, "left")
        left, left_room = starts, ends[np.minimum(row + digestion.missed_cleavages, last)] - starts
        right, right_room = ends, ends - starts[np.maximum(row - digestion.missed_cleavages, first)]
    longest = min(digestion.max_length, left_room.max(initial=0))
    for length in range(digestion.min_length, longest + 1):
        first = np.r_[left[left_room >= length], right[right_room >= length] - length]
        yield first, first + length
