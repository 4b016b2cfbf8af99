"""A database's modified peptides, sorted by mass: a spectrum's candidates are a slice of them.

A *sequence* is a distinct peptide, I and L being alike, and a *form* is a sequence with its
variable modifications. A modification sits in a *slot*: 0 is the N-terminus, 1 to n are the
residues, and n + 1 is the C-terminus.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decoyflow.chemistry.masses import RESIDUE_MASSES, WATER
from decoyflow.config.search import SearchSettings
from decoyflow.database.digest import peptide_spans
from decoyflow.database.residues import BREAK, Hasher, Text, among, blocks
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.spectra.model import offsets_of
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.hashing import mix

LETTER_KEYS = mix(np.arange(256, dtype=np.uint64), 1)
LETTER_KEYS[ord("I")] = LETTER_KEYS[ord("L")]
PLAIN_MASSES = np.array([RESIDUE_MASSES.get(chr(byte), 0.0) for byte in range(256)])
_UNIT = 2.0**-24  # whole multiples add up exactly, so equal compositions have equal masses
_HALF = np.uint64(32)
_OPENS, _CLOSES = 1, 2  # a protein


class Peptides(NamedTuple):
    """What the compiled loop reads. Masses are in Da."""

    text: Text
    residue_mass: Floats  # by letter, with its fixed modification
    # By sequence. Those of one composition are neighbours, and share the upper half of their key.
    key: Hashes
    start: Ints
    length: Ints
    ends: Ints  # a row of `end_mass`
    end_mass: Floats  # what fixed modifications add at the N-terminus and at the C-terminus
    # By form. The first are the sequences themselves; each other adds one modification to `parent`.
    sequence: Ints
    parent: Ints
    slot: Ints
    added: Floats
    by_mass: Ints  # the forms, lightest first


@dataclass(frozen=True)
class Digest:
    peptides: Peptides
    mass: Floats  # of the forms `peptides.by_mass`
    places: Ints  # where in the text the sequences occur: sequence i at `bounds[i]:bounds[i + 1]`
    bounds: Ints


@dataclass(frozen=True)
class _Sequences:
    text: Text
    start: Ints
    length: Ints
    termini: Ints

    def slots(self, site: Site) -> tuple[Ints, Ints]:
        """The sequence and the slot of every place that `site` describes."""
        if not site.end:
            at = np.flatnonzero(among(self.text, site.residue))
            before = np.cumsum(among(self.text, site.residue), dtype=np.int32)
            first = before[self.start - 1]
            rows, which = spread(first, before[self.start + self.length - 1] - first)
            return rows, (at[which] - self.start[rows] + 1).astype(np.int16)
        rows = np.arange(len(self.start), dtype=np.int32)
        bare = not site.residue
        slot = np.full_like(self.length, 1 - bare) if site.end == "N" else self.length + bare
        fits = self.holds(site, rows, slot)
        return rows[fits], slot[fits]

    def holds(self, site: Site, rows: Ints, slot: Ints) -> Bools:
        length = self.length[rows]
        fits = (slot >= 1) & (slot <= length)
        if site.residue:
            fits &= self.text[self.start[rows] + slot - 1] == ord(site.residue)
        else:
            fits = ~fits
        if site.end:
            fits &= slot <= 1 if site.end == "N" else slot >= length
        if site.on_protein:
            fits &= self.termini[rows] & _terminus(site) > 0
        return fits


def spread(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For runs of `counts` numbers from `first`: the run of each number, and the number."""
    run = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return run, np.arange(len(run)) + (first - offsets_of(counts)[:-1])[run]


def _terminus(site: Site) -> int:
    return _OPENS if site.end == "N" else _CLOSES


def _rounded(mass: float | Floats) -> Floats:
    return np.rint(np.asarray(mass) / _UNIT) * _UNIT


def digest(text: Text, search: SearchSettings) -> Digest:
    sites = Sites(search)
    residue_mass = _rounded(PLAIN_MASSES)
    for site in sites.fixed:
        if not site.end:
            residue_mass[ord(site.residue)] += _rounded(site.mass)

    key, places, length, mass = _occurrences(text, search, residue_mass)
    termini = (text[places - 1] == BREAK) * np.uint8(_OPENS)
    termini += (text[places + length] == BREAK) * np.uint8(_CLOSES)
    # Under a fixed modification of its terminus, a protein's end is a peptide of its own.
    key ^= termini & sum({_terminus(site) for site in sites.fixed if site.on_protein})
    order = np.argsort(key)
    key, places = key[order], places[order]
    firsts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]][: len(key)])
    found = _Sequences(
        text,
        np.minimum.reduceat(places, firsts),
        length[order[firsts]],
        np.bitwise_or.reduceat(termini[order], firsts),
    )
    key, mass = key[firsts], mass[order[firsts]] + _rounded(WATER)
    del order, length, termini

    ends, end_mass = _fixed_ends(found, sites)
    mass += end_mass.sum(axis=1)[ends]
    sequence, parent, slot, added, mass = _forms(found, sites, mass, search)
    # Stable, so that the forms of one composition stay together, and share one draw of twins.
    by_mass = np.argsort(mass, kind="stable").astype(np.int32)
    by_sequence = key, found.start, found.length, ends, end_mass
    peptides = Peptides(text, residue_mass, *by_sequence, sequence, parent, slot, added, by_mass)
    return Digest(peptides, mass[by_mass], places, np.r_[firsts, len(places)])


def _occurrences(text: Text, search: SearchSettings, residue_mass: Floats) -> list[np.ndarray]:
    """The key, start, length and residues' mass of each searchable stretch."""
    columns: list[list[np.ndarray]] = [
        [np.empty(0, kind)] for kind in (np.uint64, np.int64, np.int16, np.float64)
    ]
    for offset, block in blocks(text):
        hasher = Hasher(block)
        composition, mass, unknown = (
            np.cumsum(values)
            for values in (LETTER_KEYS[block], residue_mass[block], among(block, "BJXZ"))
        )
        for starts, ends in peptide_spans(block, search):
            known = unknown[ends - 1] == unknown[starts - 1]
            starts, ends = starts[known], ends[known]
            key = (composition[ends - 1] - composition[starts - 1]) >> _HALF << _HALF
            key |= hasher(starts, ends) >> _HALF
            values = key, starts + offset, ends - starts, mass[ends - 1] - mass[starts - 1]
            for column, value in zip(columns, values, strict=True):
                column.append(value.astype(column[0].dtype, copy=False))
    return [np.concatenate(columns.pop(0)) for _ in range(4)]


def _fixed_ends(found: _Sequences, sites: Sites) -> tuple[Ints, Floats]:
    ends, end_mass = np.zeros(len(found.start), np.int16), np.zeros((1, 2))
    for site in sites.fixed:
        if site.end:
            rows, _ = found.slots(site)
            used, code = np.unique(ends[rows], return_inverse=True)
            ends[rows] = len(end_mass) + code
            more = _rounded(site.mass) * np.array([site.end == "N", site.end == "C"])
            end_mass = np.vstack([end_mass, end_mass[used] + more])
    return ends, end_mass


def _forms(
    found: _Sequences, sites: Sites, mass: Floats, search: SearchSettings
) -> list[np.ndarray]:
    """Each form's sequence, parent, slot, added mass and mass. Slots rise from parent to child."""
    count = len(mass)
    parts: list[tuple[Ints, Ints, Floats]] = [
        (np.empty(0, np.int32), np.empty(0, np.int16), np.empty(0))
    ]
    for site in sites.variable:
        rows, slot = found.slots(site)
        added = np.full(len(rows), _rounded(site.mass))
        for fixed in filter(site.overlaps, sites.fixed):
            added -= _rounded(fixed.mass) * found.holds(fixed, rows, slot)
        parts.append((rows, slot, added))
    owner, slot, added = map(np.concatenate, zip(*parts, strict=True))
    place = owner.astype(np.int64) << 16 | slot
    order = np.argsort(place, kind="stable")
    owner, slot, added, place = owner[order], slot[order], added[order], place[order]
    later = np.searchsorted(place, place, "right")
    room = np.searchsorted(owner, owner, "right") - later

    plain = np.arange(count, dtype=np.int32)
    levels: list[list[np.ndarray]] = [
        [plain, np.full_like(plain, -1), np.zeros(count, np.int16), np.zeros(count), mass]
    ]
    chosen: Ints = np.arange(len(owner))
    parent, done = owner, 0
    for _ in range(search.max_variable_modifications):
        if len(levels) > 1:
            parent, chosen = spread(later[chosen], room[chosen])
        mass = mass[parent] + added[chosen]
        levels.append([owner[chosen], parent + np.int32(done), slot[chosen], added[chosen], mass])
        done += len(levels[-2][0])
    return [np.concatenate([level.pop(0) for level in levels]) for _ in range(5)]
