"""Modifications as users name them in the search settings."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from decoyflow.chemistry import unimod
from decoyflow.chemistry.recognition import recognize, stated

POSITIONS = ("anywhere", "N-term", "C-term", "protein N-term", "protein C-term")
_RESIDUES = frozenset("ACDEFGHIKLMNOPQRSTUVWY")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_TERMINUS = re.compile(r"(?:(protein|peptide|any)[\s_-]*)?([nc])[\s_-]?term(?:inus|inal)?", re.I)
_EXAMPLES = "Write, for example, 'Oxidation (M)', 'Acetyl (Protein N-term)' or '+15.995 (M)'."


@dataclass(frozen=True)
class Modification:
    """A monoisotopic mass difference in Da. Empty `residues` means any, at a terminus only."""

    name: str | None
    accession: int | None
    mass: float
    residues: str
    position: str

    def __str__(self) -> str:
        place = "" if self.position == "anywhere" else self.position.replace("protein", "Protein")
        what = self.name or f"{self.mass:+.6f}".rstrip("0").rstrip(".")
        return f"{what} ({f'{place} {self.residues}'.strip()})"


def _split(text: str) -> tuple[str, str]:
    """What is added, and where."""
    if unimod.find(text) or re.fullmatch(_NUMBER, text):
        raise ValueError(f"'{text}' names no site. {_EXAMPLES}")
    if found := re.fullmatch(r"(.+?)\s*\(([^()]*)\)", text) or re.fullmatch(r"(.+)@(.+)", text):
        return found[1].strip(), found[2]
    if found := re.fullmatch(rf"([A-Za-z][A-Za-z -]*?)\s*\[?((?=[+-]){_NUMBER})\]?", text):
        return found[2], found[1]
    raise ValueError(f"'{text}' is no modification. {_EXAMPLES}")


def _site(text: str, where: str) -> tuple[str, str]:
    position = "anywhere"
    if found := _TERMINUS.search(where):
        owner = "protein " if (found[1] or "").lower() == "protein" else ""
        position = f"{owner}{found[2].upper()}-term"
        where = where[: found.start()] + where[found.end() :]
    residues = set(re.sub(r"[\s,/]", "", where).upper())
    # A word such as "Met" would otherwise pass for the residues M, E and T.
    is_word = re.search("[A-Z][a-z]", where)
    if is_word or not residues <= _RESIDUES or (not residues and position == "anywhere"):
        raise ValueError(f"the site in '{text}' is no one-letter residue or terminus. {_EXAMPLES}")
    return "".join(sorted(residues)), position


def _entry_for_mass(mass: float, residues: str, position: str) -> unimod.Entry | None:
    terminus = position.removeprefix("protein ")
    found = set()
    for residue in residues or [""]:
        site, termini = residue, [f"{terminus}:{residue}"] * (position != "anywhere")
        if termini:
            site, termini = termini[0], [residue] * bool(residue)
        placed = recognize(stated(mass), site, termini)
        found.add(placed[0].entry if len(placed) == 1 else None)
    entry = found.pop() if len(found) == 1 else None
    # An average mass is a different search from the monoisotopic one, so it stays as typed.
    return entry if entry and abs(entry.mass - mass) <= max(stated(mass).unit, 0.003) else None


def parse_modification(text: str) -> Modification:
    """Read "Phospho (STY)", "UNIMOD:35 (M)", "+15.995 (M)", "M+15.995" and the like.

    A mass that is recognised at its sites takes Unimod's name and exact mass.
    """
    text = text.strip().replace("−", "-")
    what, where = _split(text)
    residues, position = _site(text, where)
    if re.fullmatch(_NUMBER, what):
        mass = round(float(what), 6)
        if mass == 0:
            raise ValueError(f"'{text}' adds no mass. Give the mass difference, or leave it out.")
        if not (entry := _entry_for_mass(mass, residues, position)):
            return Modification(None, None, mass, residues, position)
    elif not (entry := unimod.find(what)):
        names = {entry.name.casefold(): entry.name for entry in unimod.entries()}
        near = get_close_matches(what.casefold(), names, n=1)
        hint = f"Did you mean '{names[near[0]]}'? " if near else ""
        raise ValueError(f"'{what}' is not in Unimod. {hint}A mass will do too: '+15.995 (M)'.")
    return Modification(entry.name, entry.accession, entry.mass, residues, position)
