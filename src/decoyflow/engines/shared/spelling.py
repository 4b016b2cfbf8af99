"""Each engine's peptides in terms of the search's own modifications, so that engines agree."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from decoyflow.chemistry.proforma import Shift, spell
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.sites import Site, Sites

_TOLERANCE_DA = 0.006  # some engines print two decimals


class _State(NamedTuple):
    """One way for a site to be: its modification, and the mass that an engine reports for it."""

    shift: Shift | None
    mass: float
    variable: int
    on_protein: bool = False


def _state(site: Site, mass: float, variable: int) -> _State:
    return _State(site.modification.name or site.mass, mass, variable, site.on_protein)


def _doubt(states: tuple[_State, ...]) -> tuple[int, int]:
    """Fewer modifications are likelier, and most peptides do not end a protein."""
    return sum(state.variable for state in states), sum(state.on_protein for state in states)


class Speller:
    """Spells peptides from the mass shifts that an engine reports.

    Engines differ in whether they list fixed modifications, add variable to fixed ones, and put a
    terminal mass on the terminus or on its residue. All of these get the same spelling.
    """

    def __init__(self, search: SearchSettings) -> None:
        self._sites = Sites(search)
        self._fixed_residues = {site.residue for site in self._sites.fixed}
        self._known: dict[tuple[str, str, float], tuple[_State, ...] | None] = {}

    def spell(self, sequence: str, shifts: Iterable[tuple[int, float]]) -> tuple[str, int] | None:
        """The peptide and its number of variable modifications; None if the search has no such.

        Position 0 is the N-terminus, and the length plus one the C-terminus.
        """
        last = len(sequence)
        masses: dict[int, float] = defaultdict(float)
        for position, mass in shifts:
            masses[min(max(position, 1), last)] += mass
        if "" in self._fixed_residues:
            masses[1] += 0.0
            masses[last] += 0.0
        if not self._fixed_residues.isdisjoint(sequence):
            for position, residue in enumerate(sequence, 1):
                if residue in self._fixed_residues:
                    masses[position] += 0.0
        if not masses:
            return sequence, 0

        named: list[tuple[int, Shift]] = []
        variable = 0
        for position, mass in sorted(masses.items()):
            ends = "N" * (position == 1) + "C" * (position == last)
            key = (sequence[position - 1], ends, round(mass, 4))
            if key not in self._known:
                self._known[key] = self._explain(*key)
            if (states := self._known[key]) is None:
                return None
            places = [position, *(0 if end == "N" else last + 1 for end in ends)]
            for place, state in zip(places, states, strict=True):
                variable += state.variable
                if state.shift is not None:
                    named.append((place, state.shift))
        return spell(sequence, named), variable

    def _explain(self, residue: str, ends: str, mass: float) -> tuple[_State, ...] | None:
        """The states of a residue and its termini that add up to `mass`, the simplest first."""
        for fixed_listed in (True, False):
            choices = [self._states(residue, ends, fixed_listed)]
            choices += [self._states("", end, fixed_listed) for end in ends]
            errors = {
                states: abs(sum(state.mass for state in states) - mass)
                for states in product(*choices)
            }
            fits = [states for states, error in errors.items() if error < _TOLERANCE_DA]
            if fits:
                return min(fits, key=lambda fit: (_doubt(fit), errors[fit]))
        return None

    def _states(self, residue: str, ends: str, fixed_listed: bool) -> list[_State]:
        def here(sites: list[Site]) -> list[Site]:
            return [site for site in sites if site.residue == residue and site.end in ends]

        fixed = here(self._sites.fixed)
        unlisted = 0.0 if fixed_listed or not fixed else fixed[0].mass
        states = [_state(site, site.mass - unlisted, 0) for site in fixed]
        if all(site.on_protein for site in fixed):
            states.insert(0, _State(None, 0.0, 0))
        for site in here(self._sites.variable):
            states += [_state(site, mass, 1) for mass in (site.mass, site.mass - unlisted)]
        return states
