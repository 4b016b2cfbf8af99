"""An SDRF's cleavage agents. A cell that cannot be understood is a ValueError."""

import re
from collections.abc import Iterable

from decoyflow.chemistry.enzymes import ENZYMES, OTHER_NAMES, RESIDUES, Cut, enzyme_of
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
    "Glu-C": "1001917|1001314|glutamylendopeptidase|v8(de|protease)?",
    "V8-E": "1001315",
    "Asp-N_ambic": "1001305",
    "LysargiNase": "1002708",
    "pepsin": "1001311",
    "elastase": "1001915",
    "alphaLP": "1003434",
    "thermolysin": "1003979",
    "CNBr": "1001307",
    "formic acid": "1001308",
    "trypsin+chymotrypsin": "1001312|trypchymo",
    "chymotrypsin": "1001306",
    "unspecific": "1001956|1001091|(un|non)specific(cleavage)?|noenzyme"
    "|1003981|(proteinase|peptidase)k",
    "uncut": "1001955|nocleavage",
}
_CUTS_NO_PEPTIDE = re.compile(
    r"PNGase|glyc(osid|an)ase|endo[ -]?[FH]\b|sialidase|neuraminidase|phosphatase|nuclease"
    r"|benzonase|[DR]Nase",
    re.IGNORECASE,
)
_AND = re.compile(r"[+,&]|/(?!P\b)|\band\b", re.IGNORECASE)


def enzyme(cells: Iterable[str], notes: Notes) -> str | None:
    """A value of `search.enzyme`, or one of SPECIFICITIES. Several are one that covers them all,
    or else are joined."""
    found = set()
    for term in (term for cell in cells for term in terms(cell)):
        for name in _AND.split(term.get("NT", "")):
            if _CUTS_NO_PEPTIDE.search(name):
                message = f"The SDRF's {name.strip()} cuts no peptide bond, and is passed over."
                notes.info("sdrf-enzymes", message)
            else:
                found.add(_enzyme(name.strip(), term.get("AC", ""), term.get("CS", ""), notes))
    names = sorted(found - {"uncut"} or found)
    if len(names) < 2 or "unspecific" in names:
        return "unspecific" if "unspecific" in names else next(iter(names), None)
    joined = "+".join(names)
    name = next(name for name in (*names, "trypsin/P", joined) if _bonds(joined) <= _bonds(name))
    notes.info("sdrf-enzymes", f"The SDRF names several enzymes, searched as {name}.")
    return name


def _known(text: str) -> str | None:
    word = re.sub(r"^ms|[\W_]", "", text.lower())
    return next((name for name, pattern in _KNOWN.items() if re.fullmatch(pattern, word)), None)


def _enzyme(name: str, accession: str, rule: str, notes: Notes) -> str:
    plain = re.sub(r"(?i)^endoprote(in)?ase | mix$", "", name)
    try:
        spelt = _known(plain) or respell(plain or accession, [*ENZYMES, *OTHER_NAMES], "enzyme")
        return OTHER_NAMES.get(spelt, spelt)
    except ValueError:
        if not (_known(accession) or rule):
            raise
    found = _known(accession) or str(Cut.parse(rule))
    if name:
        basis = "accession" if _known(accession) else "rule"
        message = f"The SDRF's enzyme '{name}' is unknown, and is taken by its {basis}: {found}."
        notes.warn("sdrf-term-conflict", message, "Set search.enzyme if that is wrong.")
    return found


def _bonds(name: str) -> set[str]:
    site = re.compile(enzyme_of(name).site_pattern)
    return {a + b for a in RESIDUES for b in RESIDUES if site.match(a + b, 1)}
