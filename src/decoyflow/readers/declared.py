"""The modifications that a result file says were searched, in the spelling of the settings."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from decoyflow.chemistry.modifications import parse_modification
from decoyflow.chemistry.recognition import common, stated
from decoyflow.readers.fixed_shifts import Fixed


class Declaration(NamedTuple):
    """One entry for each site, such as "Oxidation (M)". None where nothing is declared."""

    fixed: tuple[str, ...] | None = None
    variable: tuple[str, ...] | None = None


def declare(fixed: Iterable[Fixed], variable: Iterable[Fixed]) -> Declaration:
    """One search's modifications, less those that have no site or no known mass."""
    both = _spelled(fixed), _spelled(variable)
    return Declaration(*both) if any(both) else Declaration()


def _spelled(rules: Iterable[Fixed]) -> tuple[str, ...]:
    names = set()
    for rule in rules:
        what = rule.shift if isinstance(rule.shift, str | float) else rule.shift.mass
        end = f"{'Protein ' * rule.protein}{rule.terminus.upper()}-term" if rule.terminus else ""
        for residue in rule.residues or [""]:
            place = end or ("N-term" if _is_ring_closure(what, residue) else "")
            with suppress(ValueError):
                names.add(str(parse_modification(f"{what} ({place} {residue})")))
    return tuple(sorted(names))


def _is_ring_closure(what: str | float, residue: str) -> bool:
    """Writers declare the losses of pyro-Glu and its like without their terminus."""
    if isinstance(what, str) or not what < 0:
        return False
    placed = common(stated(what), (residue, f"N-term:{residue}"))
    return placed is not None and placed.site != residue


def of_all(searches: Iterable[Declaration]) -> Declaration:
    """Several searches as one, if each declares some. What only some hold fixed is variable."""
    known = list(searches)
    if not known or Declaration() in known:
        return Declaration()
    fixed = set.intersection(*(set(search.fixed or ()) for search in known))
    variable = {name for search in known for name in search.variable or ()}
    variable |= {name for search in known for name in search.fixed or ()} - fixed
    return Declaration(tuple(sorted(fixed - variable)), tuple(sorted(variable)))
