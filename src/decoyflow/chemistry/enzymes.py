"""The cleavage rules behind decoys, searches and mapping alike.

A rule is written as in X!Tandem: the residues on either side of the bond, `[KR]` for any of
these, `{P}` for any but these, and `[X]` for any at all.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Self

RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
EXAMPLE = "'[KR]|{P}' cuts after K or R unless P follows, and '[X]|[D]' before D"
_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"
# The same as a regular expression, which is how the PSI-MS vocabulary and SDRFs state it.
_LOOKAROUND = re.compile(r"\(\?(<?)([=!])(?:([A-Z])|\[([A-Z]+)\])\)")


@dataclass(frozen=True)
class Cut:
    """After (or before) any of `residues`, unless the bond's other residue is a blocker."""

    residues: str
    blockers: str = ""
    after: bool = True

    @classmethod
    def parse(cls, text: str) -> Self:
        """From a rule. One that cannot be read is a ValueError."""
        plain = re.sub(r"\s", "", text).upper()
        if re.fullmatch(f"(?:{_LOOKAROUND.pattern})+", plain):
            found = _LOOKAROUND.findall(plain)
            sides = {
                behind: ("[%s]" if sign == "=" else "{%s}") % (one or some)
                for behind, sign, one, some in found
            }
            if len(sides) == len(found):
                plain = f"{sides.get('<', '[X]')}|{sides.get('', '[X]')}"
        if not (match := re.fullmatch(rf"{_SIDE}\|{_SIDE}", plain)):
            raise ValueError(f"'{text}' is no cleavage rule: {EXAMPLE}.")
        left, right = match.groups()
        for side in {left, right} - {"[X]"}:
            if odd := sorted(set(side[1:-1]) - set(RESIDUES)):
                raise ValueError(f"the cleavage rule '{text}' names {odd[0]}, no standard residue.")
        after = left[0] == "[" and left != "[X]"
        own, other = (left, right) if after else (right, left)
        if own[0] != "[" or own == "[X]":
            raise ValueError(
                f"the cleavage rule '{text}' names no residue to cut at: {EXAMPLE}. To cut "
                "anywhere, set specificity to unspecific."
            )
        blockers = "" if other == "[X]" else _distinct(other[1:-1])
        if other[0] == "[" and blockers:
            blockers = "".join(letter for letter in RESIDUES if letter not in blockers)
        if len(blockers) == len(RESIDUES):
            raise ValueError(f"the cleavage rule '{text}' never cuts: {EXAMPLE}.")
        return cls(_distinct(own[1:-1]), blockers, after)

    def __str__(self) -> str:
        other = f"{{{self.blockers}}}" if self.blockers else "[X]"
        if 2 * len(self.blockers) > len(RESIDUES):
            other = f"[{''.join(letter for letter in RESIDUES if letter not in self.blockers)}]"
        return f"[{self.residues}]|{other}" if self.after else f"{other}|[{self.residues}]"

    @property
    def site_pattern(self) -> str:
        if self.after:
            return f"(?<=[{self.residues}])" + (f"(?![{self.blockers}])" if self.blockers else "")
        return (f"(?<![{self.blockers}])" if self.blockers else "") + f"(?=[{self.residues}])"


@dataclass(frozen=True)
class Enzyme:
    """One protease, or several used together. A bond is a site if any of `cuts` cuts it."""

    cuts: tuple[Cut, ...]

    @classmethod
    def of(cls, cuts: Iterable[Cut]) -> Self:
        """With as few cuts as may be, since most engines take only one."""
        blocked: dict[tuple[bool, str], str] = {}
        for cut in cuts:
            for residue in cut.residues:
                so_far = blocked.get((cut.after, residue), cut.blockers)
                blocked[cut.after, residue] = "".join(sorted(set(so_far) & set(cut.blockers)))
        alike: dict[tuple[str, bool], str] = {}
        for (after, residue), blockers in blocked.items():
            alike[blockers, after] = alike.get((blockers, after), "") + residue
        return cls(tuple(Cut(residues, *rest) for rest, residues in alike.items()))

    @property
    def residues(self) -> str:
        """Those that it cuts at, on either side."""
        return _distinct("".join(cut.residues for cut in self.cuts))

    @property
    def blockers(self) -> str:
        """Those that prevent any of its cuts."""
        return _distinct("".join(cut.blockers for cut in self.cuts))

    @property
    def site_pattern(self) -> str:
        """A regular expression that matches the empty string at each site."""
        patterns = [cut.site_pattern for cut in self.cuts]
        return patterns[0] if len(patterns) == 1 else f"(?:{'|'.join(patterns)})"


def _distinct(letters: str) -> str:
    return "".join(dict.fromkeys(letters))


ENZYMES = {
    name: Enzyme.of(map(Cut.parse, rules.split("+")))
    for name, rules in {
        "trypsin": "[KR]|{P}",
        "trypsin/P": "[KR]|[X]",
        "Lys-C": "[K]|{P}",
        "Lys-C/P": "[K]|[X]",
        "Lys-N": "[X]|[K]",
        "Arg-C": "[R]|{P}",
        "Arg-C/P": "[R]|[X]",
        "Asp-N": "[X]|[D]",
        "Asp-N_ambic": "[X]|[DE]",
        "Glu-C": "[DE]|{P}",
        "V8-E": "[E]|{P}",
        "chymotrypsin": "[FWYL]|{P}",
        "chymotrypsin/P": "[FWYL]|[X]",
        "LysargiNase": "[X]|[KR]",
        "pepsin": "[FL]|[X]",
        "elastase": "[ALIV]|{P}",
        "alphaLP": "[TASV]|[X]",
        "ProAlanase": "[PA]|[X]",
        "thermolysin": "{DE}|[AFILMV]",
        "CNBr": "[M]|[X]",
        "formic acid": "[D]|[X]+[X]|[D]",
    }.items()
}
OTHER_NAMES = {
    "PepsinA": "pepsin",
    "leukocyte elastase": "elastase",
    "alpha-lytic protease": "alphaLP",
    "cyanogen bromide": "CNBr",
    "V8-DE": "Glu-C",
}


@cache
def enzyme_of(text: str) -> Enzyme:
    """From names in `ENZYMES` and rules, joined by `+`."""
    parts = (ENZYMES[p].cuts if p in ENZYMES else (Cut.parse(p),) for p in text.split("+"))
    return Enzyme.of(cut for part in parts for cut in part)
