"""What an SDRF's cells mean for a search. A cell that cannot be understood is a ValueError."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from decoyflow.chemistry import unimod
from decoyflow.chemistry.enzymes import ENZYMES, Enzyme
from decoyflow.chemistry.modifications import Modification, parse_modification
from decoyflow.config.base import respell
from decoyflow.io.notes import Notes

SPECIFICITIES = ("unspecific", "uncut")
_ENZYME_TERMS = {
    "trypsin": ("ms:1001251",),
    "trypsin/P": ("ms:1001313",),
    "Lys-C": ("ms:1001309",),
    "Lys-C/P": ("ms:1001310",),
    "Arg-C": ("ms:1001303",),
    "Asp-N": ("ms:1001304",),
    "Glu-C": ("glutamyl endopeptidase", "v8-de"),
    "chymotrypsin": ("ms:1001306",),
    "unspecific": ("ms:1001956", "unspecific cleavage"),
    "uncut": ("ms:1001955", "no cleavage"),
}
_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
_ISOBARIC = re.compile("TMT|iTRAQ", re.IGNORECASE)
_SILAC = {
    "heavy": ("Label:13C(6)15N(2) (K)", "Label:13C(6)15N(4) (R)"),
    "medium": ("Label:2H(4) (K)", "Label:13C(6) (R)"),
    "intermediate": ("Label:2H(4) (K)", "Label:13C(6) (R)"),
}
# One modification on one site, and whether it is fixed.
Sites = dict[Modification, bool]


def pairs(cell: str) -> dict[str, str]:
    """The `KEY=value` pairs of a cell. Bare text is its name, NT."""
    found: dict[str, str] = {}
    for part in filter(str.strip, cell.split(";")):
        key, equals, value = part.partition("=")
        found.setdefault(
            key.strip().upper() if equals else "NT", (value if equals else key).strip()
        )
    return {k: v for k, v in found.items() if v and not re.match("not a(vail|pplic)", v.lower())}


def enzyme(cells: Iterable[str]) -> str:
    """A name in ENZYMES or SPECIFICITIES. Of several, the rule that makes just all their cuts."""
    names = sorted({_enzyme(cell) for cell in cells} - {"uncut"}) or ["uncut"]
    if len(names) == 1 or "unspecific" in names:
        return "unspecific" if "unspecific" in names else names[0]
    cuts = set().union(*(_bonds(ENZYMES[name]) for name in names))
    for name in (*names, "trypsin/P"):
        if cuts <= _bonds(ENZYMES[name]):
            return name
    raise ValueError(f"no one cleavage rule covers {' and '.join(names)}.")


def _enzyme(cell: str) -> str:
    terms = pairs(cell)
    known = {term: name for name, own in _ENZYME_TERMS.items() for term in own}
    try:
        return respell(terms.get("NT", cell), ENZYMES, "enzyme")
    except ValueError:
        for term in (terms.get("NT", "").lower(), terms.get("AC", "").lower()):
            if term in known:
                return known[term]
        raise


def _bonds(rule: Enzyme) -> set[str]:
    site = re.compile(rule.site_pattern)
    return {a + b for a in _RESIDUES for b in _RESIDUES if site.match(a + b, 1)}


def one_site_each(modifications: Iterable[Modification]) -> list[Modification]:
    return [replace(each, residues=one) for each in modifications for one in each.residues or [""]]


def modification(cell: str, notes: Notes) -> Sites:
    terms = pairs(cell)
    name, kind = terms.get("NT", ""), terms.get("MT", "").lower()
    if not terms or kind == "annotated":
        if terms:
            message = f"The SDRF's annotated modification '{name or cell}' is not searched."
            notes.warn("sdrf-not-searched", message, "Set search.variable_modifications for it.")
        return {}
    if kind not in ("", "fixed", "variable"):
        raise ValueError(f"MT={terms['MT']} in '{cell}' is neither Fixed nor Variable.")
    by_name, by_number = unimod.find(name), unimod.find(terms.get("AC", "").replace(" ", ""))
    if by_name and by_number and by_name != by_number:
        notes.warn(
            "sdrf-term-conflict",
            f"In the SDRF's '{cell}', the accession is that of {by_number.name}. The name is used.",
            "Correct the SDRF.",
        )
    entry = by_name or by_number
    what = f"UNIMOD:{entry.accession}" if entry else terms.get("MM", name)
    texts = [f"{what} ({site})" for site in _sites(terms)] or [name or what]
    found = one_site_each(map(parse_modification, texts))
    if not kind:
        is_usual = found[0].name == "Carbamidomethyl" and found[0].residues == "C"
        kind = "fixed" if is_usual or _ISOBARIC.match(found[0].name or "") else "variable"
        sites = ", ".join(map(str, found))
        notes.info("sdrf-assumed", f"The SDRF gives no MT for {sites}, so it is taken as {kind}.")
    return dict.fromkeys(found, kind == "fixed")


def _sites(terms: dict[str, str]) -> list[str]:
    position = "" if terms.get("PP", "").lower() == "anywhere" else terms.get("PP", "")
    targets = [word.strip(" []'\"") for word in terms.get("TA", "").split(",")]
    sites = []
    for target in targets:
        if "term" in target.lower():
            sites.append(position or target)
        elif target.upper() in ("", "X", "ANY"):
            sites.append(position)
        else:
            sites.append(f"{position} {target.upper() if len(target) == 1 else target}")
    return list(filter(None, sites))


def with_labels(sites: Sites, cells: Collection[str], kit: Collection[str], notes: Notes) -> Sites:
    """`sites`, and the modifications that the labels `cells` imply and `sites` leave out.

    `kit` holds the labels of the whole SDRF, since one run may use only some of the channels.
    """
    names = [pairs(cell).get("NT", cell) for cell in cells]
    listed = {site.name or "" for site in sites}
    implied: Sites = {}
    for name in names:
        if _ISOBARIC.match(name):
            if not any(map(_ISOBARIC.match, listed)):
                reagent = _reagent(name, [pairs(cell).get("NT", cell) for cell in kit])
                implied |= {parse_modification(f"{reagent} ({at})"): True for at in ("K", "N-term")}
        elif name.lower().startswith("silac"):
            if not any(own.startswith("Label:") for own in listed):
                implied |= dict.fromkeys(map(parse_modification, _silac(name)), False)
        elif not re.search(r"label.?free|unlabel|MS:1002038", name, re.IGNORECASE):
            notes.warn(
                "sdrf-unknown-label",
                f"No modification is inferred from the SDRF's label '{name}'.",
                "Check that the searched modifications include it.",
            )
    if implied:
        added = ", ".join(sorted(map(str, implied)))
        notes.info("sdrf-labels", f"The SDRF's labels imply {added}.")
    channels = {found[0] for name in names if (found := re.search(r"silac\W*\w+", name.lower()))}
    # In a mixture of channels, each peptide carries a label or does not.
    mixed = {s: False for s in sites if len(channels) > 1 and (s.name or "").startswith("Label:")}
    return sites | implied | mixed


def _reagent(name: str, kit: Iterable[str]) -> str:
    family = name[:3].upper()
    names = " ".join(other for other in kit if other.upper().startswith(family)).upper()
    if family == "TMT":
        return "TMTpro" if re.search(r"13[2-5]|PRO|1[68] ?PLEX", names) else "TMT6plex"
    return "iTRAQ8plex" if re.search(r"11[389]|121|8 ?PLEX", names) else "iTRAQ4plex"


def _silac(name: str) -> tuple[str, ...]:
    """Of `SILAC heavy`, or `SILAC heavy K:13C(6)15N(2)`."""
    if "light" in name.lower():
        return ()
    if stated := re.search(r"([A-Z]):(\S+)", name):
        return (f"Label:{stated[2]} ({stated[1]})",)
    for word, usual in _SILAC.items():
        if word in name.lower():
            return usual
    raise ValueError(f"the label '{name}' is not light, medium or heavy.")
