"""Modifications as result files declare them, and the fixed ones that a match leaves unsaid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from decoyflow.chemistry import unimod
from decoyflow.chemistry.elements import RESIDUE_MASSES, WATER
from decoyflow.chemistry.proforma import Shift, spell
from decoyflow.chemistry.spelling import interpret

Placed = list[tuple[int, Shift]]


class Fixed(NamedTuple):
    """A shift on each of `residues`, or with a `terminus` ("n" or "c") there; "" is any residue."""

    shift: Shift
    residues: str
    terminus: str = ""
    protein: bool = False  # the terminus must be the protein's too

    def positions(self, sequence: str) -> list[int]:
        if not self.terminus:
            return [at for at, residue in enumerate(sequence, 1) if residue in self.residues]
        residue, at = (
            (sequence[:1], 0) if self.terminus == "n" else (sequence[-1:], len(sequence) + 1)
        )
        return [at] if not self.residues or residue in self.residues else []


def named_shift(name: str, mass: float) -> Shift:
    """The Unimod name, unless it is unknown or the file gives it another mass."""
    entry = unimod.find(name)
    if entry and not min(abs(entry.mass - mass), abs(entry.average_mass - mass)) > 0.5:
        return entry.name
    return name if name and math.isnan(mass) else mass


def _mass(shift: Shift) -> float:
    meaning = interpret(shift)
    return math.nan if isinstance(meaning, str) else meaning.mass


def spell_with_fixed(
    sequence: str, shifts: Placed, fixed: Sequence[Fixed], calc_mass: float
) -> str:
    """The peptide, with as many of the `fixed` modifications as its calculated mass calls for.

    Writers differ: a match may list them or not, and a variable modification may add to a fixed
    one or replace it. So three readings are weighed: as listed, with the fixed ones on the
    unmodified sites, and with them on all sites. Without a mass the second is taken.
    """
    lacking = [(at, rule.shift) for rule in fixed for at in rule.positions(sequence)]
    listed = {at for at, _ in shifts}
    bare = [(at, shift) for at, shift in lacking if at not in listed]
    lacking = [pair for pair in lacking if pair not in shifts]
    if not lacking:
        return spell(sequence, shifts)
    excess = WATER + sum(RESIDUE_MASSES.get(residue, math.nan) for residue in sequence) - calc_mass
    excess += sum(_mass(shift) for _, shift in shifts)
    if math.isnan(excess):
        return spell(sequence, shifts + bare)
    added = min(bare, [], lacking, key=lambda more: abs(excess + sum(_mass(s) for _, s in more)))
    return spell(sequence, shifts + added)
