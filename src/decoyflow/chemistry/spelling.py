"""The canonical ProForma text of one residue and its modifications."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from decoyflow.chemistry import unimod
from decoyflow.chemistry.recognition import (
    Placed,
    Stated,
    common,
    common_at,
    known_at,
    recognize,
    stated,
)
from decoyflow.chemistry.unimod import Entry

Shift = float | str | Stated
Shifts = tuple[Shift, ...]
NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)"
# Below this a shift is rounding error, in Da.
_NOTHING = 0.001
_RESERVED = {
    "#": "hash",
    "|": "bar",
    "[": "(",
    "]": ")",
    ";": ",",
} | dict.fromkeys("\t\n\0\xa0", " ")


def interpret(shift: Shift) -> Stated | Entry | str:
    """A mass, a Unimod entry, or the tag of a modification about which nothing is known."""
    if isinstance(shift, Stated):
        return shift
    if not isinstance(shift, str):
        return stated(shift) if math.isfinite(shift) else "INFO:unknown"
    # psm_utils shortens UNIMOD:35 to U:35. A mass would have its sign.
    text = re.sub(r"(?i)^u:(?=\d+$)", "UNIMOD:", shift.strip())
    for word in (text, *text.split("|")):
        if number := re.fullmatch(rf"(?:obs:|u:|chemmod:)?({NUMBER})", word, re.IGNORECASE):
            return stated(float(number[1]))
        # "Oxidation (M)", and a localisation score as in "Phospho#g1(0.9)".
        if entry := unimod.find(word) or unimod.find(re.sub(r"#.+|\s*\([^()]*\)$", "", word)):
            return entry
    return "INFO:" + text.removeprefix("INFO:").translate(str.maketrans(_RESERVED))


def _place_entry(entry: Entry, site: str, termini: Sequence[str]) -> Placed:
    sites = (site, *termini)
    for listed_at in (common_at, known_at):
        for place in sites:
            if entry in listed_at(place):
                return Placed(place, entry)
    # Unimod has no Ammonia-loss on Q, but it has the same change under another name.
    return common(Stated(entry.mass, 0.0), sites) or Placed(site, entry)


def _each_common(
    parts: Sequence[Stated | Entry], site: str, termini: Sequence[str]
) -> list[Placed] | None:
    """Each part on its own, unless a mass among them is no common modification."""
    placed: list[Placed] = []
    for part in parts:
        free = [terminus for terminus in termini if all(p.site != terminus for p in placed)]
        if isinstance(part, Entry):
            found: Placed | None = _place_entry(part, site, free)
        else:
            found = common(part, (site, *free))
        if not found:
            return None
        # A lysine has one amine, so a second label belongs to the terminus.
        if found.site == site and any(p.site == site for p in placed):
            movable = [end for end in free if found.entry in common_at(end)]
            if movable and any(p.entry in common_at(movable[0]) for p in placed if site == "K"):
                found = Placed(movable[0], found.entry)
        placed.append(found)
    return placed


def _tags(shifts: Shifts, site: str, termini: Sequence[str] = ()) -> list[tuple[str, str]]:
    """The site and tag of each modification that `shifts` amount to."""
    meanings = [interpret(shift) for shift in shifts]
    tags = [(site, meaning) for meaning in meanings if isinstance(meaning, str)]
    parts = [m for m in meanings if not isinstance(m, str) and abs(m.mass) >= _NOTHING]
    parts.sort(key=lambda part: -part.mass)
    placed: Sequence[Placed] | None = _each_common(parts, site, termini)
    if placed is None:
        unit = max(part.unit for part in parts if isinstance(part, Stated))
        total = Stated(sum(part.mass for part in parts), unit)
        if abs(total.mass) < _NOTHING:
            return tags
        placed = recognize(total, site, termini)
        if not placed and len(parts) == 1:
            mass = round(total.mass, -round(math.log10(unit)))
            return [*tags, (site, f"{mass:+.4f}")] if mass else tags
        if not placed:
            alone = (part.tag if isinstance(part, Entry) else part for part in parts)
            return tags + [tag for part in alone for tag in _tags((part,), site, termini)]
    return tags + [(place, entry.tag) for place, entry in placed]


@lru_cache(maxsize=2**16)
def spell_residue(
    residue: str, shifts: Shifts, n_term: Shifts | None = None, c_term: Shifts | None = None
) -> str:
    """`residue` with its tags. A terminus is None unless the residue ends the peptide there."""
    n_site, c_site = f"N-term:{residue}", f"C-term:{residue}"
    tags = _tags(n_term or (), n_site) + _tags(c_term or (), c_site)
    free = [end for end, own in ((n_site, n_term), (c_site, c_term)) if own is not None]
    taken = {site for site, _ in tags}
    tags += _tags(shifts, residue, [end for end in free if end not in taken])
    if n_term is not None and any(tag == "Pyro-carbamidomethyl" for _, tag in tags):
        tags = [pair for pair in tags if pair[1] not in ("Pyro-carbamidomethyl", "Carbamidomethyl")]
        tags += [(n_site, "Ammonia-loss"), (residue, "Carbamidomethyl")]
    before, own, after = (
        "".join(f"[{tag}]" for site, tag in sorted(tags) if site == wanted)
        for wanted in (n_site, residue, c_site)
    )
    return f"{before}{'-' if before else ''}{residue}{own}{'-' if after else ''}{after}"
