"""Which modification a mass stands for, given its site and the digits that it was written with."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from decoyflow.chemistry import unimod
from decoyflow.chemistry.unimod import Entry

# Engines' own tables and single-precision arithmetic differ from Unimod by up to this, in Da.
_ARITHMETIC = 0.0005
# A mass typed from memory (15.996) may be off by this much, in Da.
_CARELESS = 0.003
# With fewer than two decimals, some rare modification would fit nearly any number.
_COARSEST_FOR_RARE = 0.01

# The modifications that people search for. Where several fit a mass, the earliest wins.
_COMMON = {
    "Carbamidomethyl": "C N-term",
    "Oxidation": "M W P H C K",
    "Phospho": "S T Y H",
    "Acetyl": "K N-term",
    "Deamidated": "N Q R",
    "Gln->pyro-Glu": "N-term:Q",
    "Glu->pyro-Glu": "N-term:E",
    "Ammonia-loss": "N-term:C N",
    "TMT6plex": "K N-term",
    "TMTpro": "K N-term",
    "iTRAQ4plex": "K Y N-term",
    "iTRAQ8plex": "K Y N-term",
    "TMT2plex": "K N-term",
    "TMT": "K N-term",
    "Label:13C(6)15N(2)": "K",
    "Label:13C(6)15N(4)": "R",
    "Label:13C(6)": "K R",
    "Label:2H(4)": "K",
    "GG": "K",
    "Methyl": "K R D E C-term",
    "Dimethyl": "K R N-term",
    "Dimethyl:2H(4)": "K N-term",
    "Dimethyl:2H(4)13C(2)": "K N-term",
    "Dimethyl:2H(6)13C(2)": "K N-term",
    "Trimethyl": "K",
    "Carbamyl": "K N-term",
    "Formyl": "K N-term",
    "Methylthio": "C",
    "Propionamide": "C",
    "Carboxymethyl": "C",
    "Nethylmaleimide": "C",
    "Dioxidation": "M W C",
    "Trioxidation": "C",
    "Sulfo": "Y",
    "Nitro": "Y",
    "Dehydrated": "S T D",
    "HexNAc": "N S T",
    "Succinyl": "K",
    "Propionyl": "K",
    "Crotonyl": "K",
    "Malonyl": "K",
    "Guanidinyl": "K",
    "Biotin": "K",
    "Amidated": "C-term",
    "Label:18O(2)": "C-term",
    "Label:18O(1)": "C-term",
}
# Usually fixed, so that an engine may report them added to another shift on the same residue.
_BASES = ("Carbamidomethyl", "Methylthio", "TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex")


class Stated(NamedTuple):
    """A mass difference in Da, and the value of its last significant digit."""

    mass: float
    unit: float


class Placed(NamedTuple):
    """An entry at one of a residue's sites."""

    site: str
    entry: Entry


def stated(number: float, less: float = 0.0) -> Stated:
    """`number` − `less`, with the precision that either the number or the difference shows.

    Trailing zeros count for nothing, since engines print a typed 16 as 16.0000.
    """
    decimals = min(len(f"{x:.4f}".rstrip("0").partition(".")[2]) for x in (number, number - less))
    return Stated(round(number - less, 4), 10.0**-decimals)


def _fits(site: str, listed: str) -> bool:
    return listed in (site, site.partition(":")[0])


@cache
def common_at(site: str) -> tuple[Entry, ...]:
    """The common modifications of a residue, or of a terminus with its residue ("N-term:Q")."""
    names = (name for name in _COMMON if any(_fits(site, at) for at in _COMMON[name].split()))
    return tuple(entry for name in names if (entry := unimod.find(name)))


@cache
def known_at(site: str) -> tuple[Entry, ...]:
    """Everything that Unimod lists for `site`, in order of accession."""
    table = unimod.by_site()
    return tuple(sorted({entry for at in table if _fits(site, at) for entry in table[at]}))


def _tolerance(shift: Stated) -> float:
    return shift.unit / 2 + _ARITHMETIC


def common(shift: Stated, sites: Sequence[str]) -> Placed | None:
    """The commonest modification that rounds to `shift`, at the first of `sites` that has one."""
    for site in sites:
        for entry in common_at(site):
            if abs(entry.mass - shift.mass) <= _tolerance(shift):
                return Placed(site, entry)
    return None


def _rare(shift: Stated, sites: Sequence[str]) -> Iterator[tuple[Placed, ...]]:
    if shift.unit > _COARSEST_FOR_RARE:
        return
    for site in sites:
        near = [e for e in known_at(site) if abs(e.mass - shift.mass) <= _tolerance(shift)]
        if near and all(abs(entry.mass - near[0].mass) < 1e-4 for entry in near):
            yield (Placed(site, near[0]),)


def _pairs(
    shift: Stated, site: str, names: Sequence[str], other_site: str
) -> Iterator[tuple[Placed, ...]]:
    firsts = [entry for entry in common_at(site) if entry.name in names]
    for first, second in product(firsts, common_at(other_site)):
        if abs(first.mass + second.mass - shift.mass) <= _tolerance(shift):
            yield Placed(site, first), Placed(other_site, second)


def _readings(shift: Stated, site: str, termini: Sequence[str]) -> Iterator[tuple[Placed, ...]]:
    if found := common(shift, (site, *termini)):
        yield (found,)
    for terminus in termini:
        yield from _pairs(shift, site, (*_BASES, "Oxidation", "Phospho", "Dimethyl"), terminus)
    yield from _rare(shift, (site,))
    yield from _pairs(shift, site, _BASES, site)
    yield from _rare(shift, termini)
    for place in (site, *termini):
        for entry in common_at(place):
            is_average = abs(entry.average_mass - shift.mass) <= max(shift.unit / 2, _CARELESS)
            lost = abs(entry.mass) - abs(shift.mass)
            is_truncated = entry.mass * shift.mass > 0 and 0 <= lost < shift.unit
            if is_average or is_truncated or abs(entry.mass - shift.mass) <= _CARELESS:
                yield (Placed(place, entry),)


def recognize(shift: Stated, site: str, termini: Sequence[str] = ()) -> tuple[Placed, ...]:
    """The one or two modifications that `shift` at `site` stands for, or none.

    `termini` are the free termini of the same residue, for engines that fold them into it. The
    order is: a common modification; a terminal one plus one of the residue; a rare one; a fixed
    plus a variable one; and last a common one by its truncated or average mass.
    """
    return next(_readings(shift, site, termini), ())
