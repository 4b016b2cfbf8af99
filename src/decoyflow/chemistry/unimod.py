"""The bundled Unimod table, by name and by site."""

import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from decoyflow.bundle import RESOURCES

# What engines and people call them. The two-letter ones are MaxQuant's.
_ALIASES = {
    "Acetyl": ("ac", "acetylation"),
    "Amidated": ("amidation",),
    "Carbamidomethyl": ("cam", "carbamidomethylation"),
    "Deamidated": ("de", "deamidation"),
    "GG": ("glygly",),
    "Label:13C(6)15N(2)": ("lys8",),
    "Label:13C(6)15N(4)": ("arg10",),
    "Methyl": ("me", "methylation"),
    "Methylthio": ("mmts",),
    "Oxidation": ("ox",),
    "Phospho": ("ph", "phos", "phosphorylation"),
    "TMT6plex": ("tmt10plex", "tmt11plex"),
    "TMTpro": ("tmt16plex", "tmt18plex", "tmtpro16plex", "tmtpro18plex"),
}


class Entry(NamedTuple):
    """A site is a residue, "N-term", "C-term", or a terminus with its residue: "N-term:Q"."""

    accession: int
    name: str
    mass: float
    average_mass: float
    sites: str

    @property
    def tag(self) -> str:
        """What stands in a peptide's brackets. It never holds a square bracket itself."""
        return f"UNIMOD:{self.accession}" if re.search(r"[][|#;]", self.name) else self.name


@cache
def entries() -> tuple[Entry, ...]:
    """The whole table, in order of accession."""
    lines = (RESOURCES / "modifications.tsv").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if line[:1].isdigit())
    return tuple(Entry(int(a), name, float(m), float(v), sites) for a, name, m, v, sites in rows)


@cache
def _by_name() -> dict[str, Entry]:
    index = {entry.name.casefold(): entry for entry in reversed(entries())}
    index |= {f"unimod:{entry.accession}": entry for entry in entries()}
    aliases = {alias: index[name.casefold()] for name in _ALIASES for alias in _ALIASES[name]}
    return aliases | index


def find(name: str) -> Entry | None:
    """The entry for a name or an accession such as "UNIMOD:35", in any case."""
    return _by_name().get(name.strip().casefold().removeprefix("u:"))


@cache
def by_site() -> dict[str, list[Entry]]:
    index = defaultdict(list)
    for entry in entries():
        for site in entry.sites.split():
            index[site].append(entry)
    return dict(index)
