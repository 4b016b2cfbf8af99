"""An SDRF's cleavage agents. A cell that cannot be understood is a ValueError."""

import re
from collections.abc import Iterable

from decoyflow.chemistry.enzymes import ENZYMES, Enzyme
from decoyflow.config.base import respell
from decoyflow.config.sdrf.terms import terms
from decoyflow.io.notes import Notes

SPECIFICITIES = ("unspecific", "uncut")
# Accessions of the PSI-MS vocabulary, and other names in letters alone.
_KNOWN = {
    "trypsin": "1001251|trypsine|tryptic|trypsingold",
    "trypsin/P": "1001313|stricttrypsin",
    "Lys-C": "1001309|lysylendopeptidase",
    "Lys-C/P": "1001310",
    "Lys-N": "1003093",
    "Arg-C": "1001303|clostripain",
    "Asp-N": "1001304",
    "Glu-C": "1001917|1001314|1001315|glutamylendopeptidase|v8(de|e|protease)?",
    "chymotrypsin": "1001306",
    "unspecific": "1001956|1001091|(un|non)specific(cleavage)?|noenzyme",
    "uncut": "1001955|nocleavage",
}
_CUTS_NO_PEPTIDE = re.compile(
    r"PNGase|glyc(osid|an)ase|endo[ -]?[FH]\b|sialidase|neuraminidase|phosphatase|nuclease"
    r"|benzonase|[DR]Nase",
    re.IGNORECASE,
)
_AND = re.compile(r"[+,&]|/(?!P\b)|\band\b", re.IGNORECASE)
_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"


def enzyme(cells: Iterable[str], notes: Notes) -> str | None:
    """A name in ENZYMES or SPECIFICITIES. Of several, the rule that makes just all their cuts."""
    found = set()
    for term in (term for cell in cells for term in terms(cell)):
        for name in _AND.split(term.get("NT", "")):
            if _CUTS_NO_PEPTIDE.search(name):
                message = f"The SDRF's {name.strip()} cuts no peptide bond, and is passed over."
                notes.info("sdrf-enzymes", message)
            else:
                found.add(_enzyme(name.strip(), term.get("AC", ""), notes))
    names = sorted(found - {"uncut"} or found)
    if len(names) < 2 or "unspecific" in names:
        return "unspecific" if "unspecific" in names else next(iter(names), None)
    cuts = set().union(*(_bonds(ENZYMES[name]) for name in names))
    for name in (*names, "trypsin/P"):
        if cuts <= _bonds(ENZYMES[name]):
            notes.info("sdrf-enzymes", f"The SDRF names several enzymes, searched as {name}.")
            return name
    raise ValueError(f"no one cleavage rule covers {' and '.join(names)}.")


def _known(text: str) -> str | None:
    word = re.sub(r"^ms|[\W_]", "", text.lower())
    return next((name for name, pattern in _KNOWN.items() if re.fullmatch(pattern, word)), None)


def _enzyme(name: str, accession: str, notes: Notes) -> str:
    plain = re.sub(r"(?i)^endoprote(in)?ase | mix$", "", name)
    try:
        return _known(plain) or respell(plain or accession, ENZYMES, "enzyme")
    except ValueError:
        if not (found := _known(accession)):
            raise
    if name:
        message = f"The SDRF's enzyme '{name}' is unknown, and is taken by its accession: {found}."
        notes.warn("sdrf-term-conflict", message, "Set search.enzyme if that is wrong.")
    return found


def _bonds(rule: Enzyme) -> set[str]:
    site = re.compile(rule.site_pattern)
    return {a + b for a in _RESIDUES for b in _RESIDUES if site.match(a + b, 1)}
