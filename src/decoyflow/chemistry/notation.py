"""Reading the inline notations in which engines write modified peptides.

A peptide is cut into pieces: a residue with whatever marks follow it, and at the ends the termini.
Millions of peptides hold only a few hundred distinct pieces, and each of these is read once.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decoyflow.chemistry.elements import HYDROGEN, HYDROXYL, RESIDUE_MASSES
from decoyflow.chemistry.recognition import Stated, common, recognize, stated
from decoyflow.chemistry.spelling import Shift, Shifts, interpret, spell_residue
from decoyflow.io.errors import DecoyflowError

_START, _END = "\n", "\t"
_BRACKETS = r"\[(?:[^][\t\n]++|\[[^][\t\n]*+\])*+\]"
_PARENTHESES = r"\((?:[^()\t\n]++|\([^()\t\n]*+\))*+\)"
_MARK = rf"(?:{_BRACKETS}|{_PARENTHESES}|\{{[^{{}}\t\n]*+\}}|[^A-Z\t\n])"
_TOKEN = re.compile(
    rf"{_BRACKETS}|{_PARENTHESES}|\{{[^{{}}]*\}}|[+-]?\d+(?:\.\d+)?|phos|/\d+$|.", re.DOTALL
)
# What a mark means where the file does not say. "gl" is MaxQuant's.
_USUAL = {"M*": "Oxidation", "Kgl": "GG", "Qgl": "Gln->pyro-Glu", "Egl": "Glu->pyro-Glu"}
# A residue seldom loses more than this, in Da: a smaller number cannot be its total mass.
_LARGEST_LOSS = 35
# ProForma's rule for all residues of a kind, such as <[Carbamidomethyl]@C>.
_RULE = re.compile(rf"<({_BRACKETS})@([^<>]+)>")
ENCLOSED = rf"{_BRACKETS}|{_PARENTHESES}|\{{[^{{}}]*\}}"


class NotationError(DecoyflowError):
    """A number in a peptide that is no modification's mass."""

    def __init__(self, piece: str) -> None:
        self.piece = piece = piece[:40]
        super().__init__(
            f"The number in a peptide's '{piece}' is no known modification. Write a mass with its "
            "sign and in brackets, as in M[+15.9949]."
        )


@dataclass
class _Site:
    """A residue or a terminus, and the marks on it."""

    name: str
    base_mass: float | None
    marks: list[str] = field(default_factory=list)


def _unsigned(text: str, base: float, site: str, termini: Sequence[str]) -> tuple[Shift, bool]:
    """The shift that a bare number means, and whether the number was the site's total mass."""
    shift, total = stated(float(text)), stated(float(text), base)
    if abs(total.mass) <= total.unit / 2 + 0.001:
        return 0.0, True
    could_be_total = total.mass > -_LARGEST_LOSS
    # n[43] is acetylation with the terminal hydrogen, though 43 is also a common shift.
    is_terminal_total = len(site) > 1 and common(total, (site,))
    if not could_be_total or (common(shift, (site,)) and not is_terminal_total):
        return shift, False
    if common(total, (site, *termini)):
        return total, True
    if common(shift, termini):
        return shift, False
    if recognize(total, site, termini):
        return total, True
    if "." in text or recognize(shift, site, termini):
        return shift, False
    return total, True


class Notation(dict[str, str]):
    """The canonical spelling of each piece, worked out when first asked for."""

    def __init__(self, symbols: Mapping[str, Shift], fixed: Mapping[str, Shift]) -> None:
        super().__init__()
        termini = {"n": "N-term", "c": "C-term"}
        self._symbols = symbols
        self._fixed = {termini.get(site, site): shift for site, shift in fixed.items()}
        always = "".join(site for site in self._fixed if re.fullmatch("[A-Z]", site))
        pieces = [rf"\n{_MARK}*+(?:[A-Z]{_MARK}*+)?\t?", rf"[A-Z](?=[^A-Z\t]){_MARK}++\t?"]
        pieces += [rf"[{always}]\t?"] * bool(always) + [r"[A-Z]\t"] * ("C-term" in self._fixed)
        self._pieces = re.compile(f"({'|'.join(pieces)})")

    def respell(self, peptides: Sequence[str]) -> list[str]:
        """Peptides without flanks, tabs or line breaks, in the canonical spelling."""
        if not peptides:
            return []
        text = (_END + _START).join(peptides)
        if "<" in text:
            text = (_END + _START).join(map(_without_angles, peptides))
        parts = self._pieces.split(_START + text + _END)
        parts[1::2] = map(self.__getitem__, parts[1::2])
        return "".join(parts)[1:-1].split(_END + _START)

    def __missing__(self, piece: str) -> str:
        first, last = piece.startswith(_START), piece.endswith(_END)
        text = piece.strip(_START + _END)
        n_term, residues, c_term = _sites(text.upper() if _is_lower(text) else text, first, last)
        spelt = []
        for number, residue in enumerate(residues):
            ends = [
                (n_term, f"N-term:{residue.name}") if first and number == 0 else None,
                (c_term, f"C-term:{residue.name}") if last and residue is residues[-1] else None,
            ]
            termini = [end[1] for end in ends if end and not end[0].marks]
            before, after = (self._shifts(*end) if end else None for end in ends)
            own = self._shifts(residue, residue.name, termini)
            spelt.append(spell_residue(residue.name, own, before, after))
        self[piece] = _START * first + "".join(spelt) + _END * last
        return self[piece]

    def _shifts(self, at: _Site, site: str, termini: Sequence[str] = ()) -> Shifts:
        shifts: list[Shift] = []
        fixed = self._fixed.get(at.name)
        letter = at.name if len(at.name) == 1 else at.name[0].lower()
        for mark in at.marks:
            inner = mark[1:-1].strip() if mark[0] in "[({" and len(mark) > 1 else mark
            declared = (self._symbols.get(key) for key in (letter + mark, mark, inner))
            shift = next((s for s in declared if s is not None), _usual(site, inner))
            is_bare = shift is None and re.fullmatch(r"\d+(\.\d+)?", inner)
            if is_bare and at.base_mass is not None:
                shift, is_total = _unsigned(inner, at.base_mass, site, termini)
                fixed = None if is_total else fixed
            # Without brackets, a number is as likely a charge or an engine's code.
            if is_bare and inner == mark:
                is_mass = isinstance(shift, Stated) and common(shift, (site, *termini))
                if len(mark) < 2 or not is_mass:
                    raise NotationError(mark if len(at.name) > 1 else at.name + mark)
            if inner:
                shifts.append(inner if shift is None else shift)
        if fixed is not None and not any(_same(shift, fixed) for shift in shifts):
            shifts = [fixed, *(shift for shift in shifts if shift != "modified")]
        return tuple(shifts)


def _without_angles(peptide: str) -> str:
    """`peptide` with ProForma's rules applied, and marks such as <ox> in square brackets."""
    tags: dict[str, str] = {}
    for tag, sites in _RULE.findall(peptide):
        for site in sites.split(","):
            tags[site.strip()] = tags.get(site.strip(), "") + tag

    def rewritten(found: re.Match[str]) -> str:
        return f"[{found[1]}]" if found[1] else found[0] + tags.get(found[0], "")

    peptide = re.sub(rf"{ENCLOSED}|<([^<>]+)>|[A-Z]", rewritten, _RULE.sub("", peptide))
    if "C-term" in tags:
        peptide = re.sub(r"(/\d+)?$", lambda _: "-" + tags["C-term"], peptide, count=1)
    return tags.get("N-term", "") + peptide


def _usual(site: str, mark: str) -> str | None:
    return _USUAL.get((site[-1] if mark == "gl" else site) + mark)


def _is_lower(text: str) -> bool:
    return text.isalpha() and text.islower()


def _same(shift: Shift, other: Shift) -> bool:
    one, two = interpret(shift), interpret(other)
    if isinstance(one, str) or isinstance(two, str):
        return one == two
    unit = max(getattr(meaning, "unit", 0.0) for meaning in (one, two))
    return abs(one.mass - two.mass) <= unit / 2 + 0.001


def _sites(text: str, first: bool, last: bool) -> tuple[_Site, list[_Site], _Site]:
    n_term, c_term = _Site("N-term", HYDROGEN), _Site("C-term", HYDROXYL)
    residues: list[_Site] = []
    current = n_term
    tokens = _TOKEN.findall(text)
    letters = [at for at, token in enumerate(tokens) if len(token) == 1 and token.isalpha()]
    for number, token in enumerate(tokens):
        rest = tokens[number + 1 : number + 2]
        is_marked = bool(rest) and not rest[0].isalpha() and rest[0] != "_"
        at_end = last and bool(residues) and number >= letters[-1]
        if token == "n" and first and not residues and is_marked:
            continue
        if at_end and (token in ("-", ".") or (token == "c" and is_marked)):
            current = c_term
        elif len(token) == 1 and token.isascii() and token.isalpha():
            current = _Site(token.upper(), RESIDUE_MASSES.get(token.upper()))
            residues.append(current)
            if token.islower() and not is_marked:
                current.marks.append("ox" if token == "m" else "modified")
        elif token not in ("-", ".", "_", " ") and not re.fullmatch(r"/\d+", token):
            current.marks.append(token)
    return n_term, residues, c_term
