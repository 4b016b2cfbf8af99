"""An SDRF's modifications. A cell that cannot be understood is a ValueError."""

import re
from collections.abc import Iterable
from dataclasses import replace

from decoyflow.chemistry import unimod
from decoyflow.chemistry.modifications import Modification, parse_modification
from decoyflow.config.sdrf.terms import Term, terms
from decoyflow.io.notes import Notes

# One modification on one site, and whether it is fixed.
Sites = dict[Modification, bool]
# A terminus such as "Protein N-term", and a residue. Either may be empty.
_Place = tuple[str, str]

ISOBARIC = re.compile("TMT|iTRAQ", re.IGNORECASE)
# The names of reactions and of modified residues, which Unimod knows by another.
_OTHER_NAMES = {
    "Oxidation": r"(mono)?hydroxyl(ation|ated)?|hydroxyproline|oxidi[sz]ed|.*sulfoxide",
    "Carbamidomethyl": r"carbamido ?methyl\w*|iodoacetamide( derivatized)?",
    "Gln->pyro-Glu": r"gln\W*pyro\W*glu|pyro\W*glu from q",
    "Glu->pyro-Glu": r"glu\W*pyro\W*glu|pyro\W*glu from e",
    "Deamidated": r"citrullin\w*",
    "Dehydrated": "dehydration",
    "GG": r"di\W?gly(cine)?|gly\W?gly|ubiquit\w*",
    "TMT6plex": r"tmt\W?(6|10|11)(\W?plex)?",
    "TMTpro": r"tmt\W?(pro)?\W?((16|18)\W?(plex)?)?",
    "iTRAQ4plex": r"itraq\W?4?\W?(plex)?",
    "iTRAQ8plex": r"itraq\W?8\W?(plex)?",
}
# Where those go that name no site, and have several in Unimod.
_USUAL = {
    "Carbamidomethyl|Carboxymethyl|Methylthio|Propionamide": "C",
    "(Dio|O)xidation": "M",
    "Phospho": "STY",
    "Deamidated": "NQ",
    "GG": "K",
    r"Label:13C\(6\)": "KR",
    r"Label:2H\(4\)": "K",
    "Acetyl": "K, Protein N-term",
    r"(TMT|iTRAQ|mTRAQ|ICPL|Dimethyl:).*|Carbamyl": "K, N-term",
}
_THREE_LETTERS = "ala cys asp glu phe gly his ile lys leu met asn pro gln arg ser thr val trp tyr"
_LETTERS = dict(zip(_THREE_LETTERS.split(), "ACDEFGHIKLMNPQRSTVWY", strict=True))
_LETTERS |= {"methionine": "M", "cysteine": "C", "lysine": "K", "arginine": "R", "proline": "P"}
_LETTERS |= {"serine": "S", "threonine": "T", "tyrosine": "Y", "asparagine": "N", "glutamine": "Q"}
_TERMINUS = re.compile(r"(?:(protein|peptide|any)[\s_-]*|\b)([nc])[\s_-]?term\w*", re.IGNORECASE)
_ANY = re.compile(r"\b(anywhere|any|all|x|not[\s-]?[nc]-?term)\b", re.IGNORECASE)
_NONE = re.compile(r"no (ptm|modif).*|unmodified.*|none", re.IGNORECASE)


def one_site_each(modifications: Iterable[Modification]) -> list[Modification]:
    return [replace(each, residues=one) for each in modifications for one in each.residues or [""]]


def modification(cell: str, notes: Notes) -> Sites:
    found: Sites = {}
    for term in terms(cell):
        name, kind = term.get("NT", ""), term.get("MT", "").lower()
        if kind == "annotated":
            message = f"The SDRF's annotated modification '{name or cell}' is not searched."
            notes.warn("sdrf-not-searched", message, "Set search.variable_modifications for it.")
        elif not _NONE.fullmatch(name):
            sites = _sites(term, notes)
            found |= dict.fromkeys(sites, _is_fixed(term, sites, notes))
    if re.search(r"\b(\w\w)=\1=|TA=\s*[.*]", cell):
        notes.info("sdrf-assumed", f"The SDRF's '{cell}' is read as {', '.join(map(str, found))}.")
    return found


def _is_fixed(term: Term, sites: list[Modification], notes: Notes) -> bool:
    kind, name, shown = term.get("MT", "").lower(), sites[0].name or "", ", ".join(map(str, sites))
    if kind.startswith(("fix", "stat")):
        return True
    if kind.startswith(("var", "dyn", "opt")):
        return False
    if kind not in ("", "custom"):
        raise ValueError(f"MT={term['MT']} for {shown} is neither Fixed nor Variable.")
    is_fixed = shown == "Carbamidomethyl (C)" or bool(ISOBARIC.match(name))
    kind = "fixed" if is_fixed else "variable"
    notes.info("sdrf-assumed", f"The SDRF gives no MT for {shown}, so it is taken as {kind}.")
    return is_fixed


def _named(name: str) -> unimod.Entry | None:
    word = name.lower().removesuffix(" residue")
    known = (own for own, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, word))
    stem = re.sub("(yl)at(ion|ed)$", r"\1", word).replace("phosphoryl", "phospho")
    return unimod.find(name) or unimod.find(next(known, stem))


def _entry(name: str, term: Term, notes: Notes) -> unimod.Entry | None:
    """The name decides, unless the accession or the mass shows it to be only the family's."""
    number = re.fullmatch(r"(?i)(?:unimod\W?_?\s*)?0*(\d+)", term.get("AC", ""))
    by_name = _named(name) or (None if name else _named(term.get("AC", "")))
    by_number = unimod.find(f"unimod:{number[1]}") if number else None
    if not (by_name and by_number) or by_name == by_number:
        return by_name or by_number
    mass = re.match(r"[+-]?\d+(\.\d+)?", term.get("MM", ""))
    errors = [abs(each.mass - float(mass[0])) if mass else 0 for each in (by_number, by_name)]
    is_family = re.match(rf"(?i){re.escape(name)}(:|\d|pro)", by_number.name)
    entry = by_number if errors[0] < 1 <= errors[1] or (is_family and errors[0] < 1) else by_name
    notes.warn(
        "sdrf-term-conflict",
        f"The SDRF gives '{name}' the accession of another modification. {entry.name} is used.",
        "Correct the SDRF.",
    )
    return entry


def _sites(term: Term, notes: Notes) -> list[Modification]:
    name, targets = term.get("NT", ""), term.get("TA", "")
    if not _named(name) and (both := re.fullmatch(r"(.+?)\s*\(([A-Za-z ,-]+)\)", name)):
        name, targets = both[1], targets or both[2]
    places = _places(term.get("PP", ""), targets)
    if entry := _entry(name, term, notes):
        # Unimod has entries for single channels of iTRAQ, which one search cannot tell apart.
        if kit := re.match(r"iTRAQ\dplex", entry.name):
            entry = unimod.find(kit[0]) or entry
        places = _as_in_unimod(entry, places or _usual(entry, notes), notes)
    what = f"UNIMOD:{entry.accession}" if entry else term.get("MM", name).removesuffix("Da").strip()
    if not places:
        raise ValueError(f"'{name or what}' names no site. Give its residues as TA.")
    texts = dict.fromkeys(f"{what} ({terminus} {residue})" for terminus, residue in places)
    return list(map(parse_modification, texts))


def _split(text: str) -> tuple[list[str], list[str]]:
    """The termini and the residues in `text`."""
    text = _ANY.sub(" ", text.replace("_", " "))
    termini = [
        f"{'Protein ' * (owner.lower() == 'protein')}{end.upper()}-term"
        for owner, end in _TERMINUS.findall(text)
    ]
    words = re.findall(r"\w+", _TERMINUS.sub(" ", text).replace(" and ", " "))
    words = [_LETTERS.get(word.lower(), word) for word in words]
    if not all(re.fullmatch("[A-Z]+|[a-z]{1,3}", word) for word in words):
        raise ValueError(f"the site '{text}' is no one-letter residue or terminus.")
    return termini, list(dict.fromkeys("".join(words).upper()))


def _places(position: str, targets: str) -> list[_Place]:
    """A terminus in PP binds TA's residues to it. One that TA lists is a site beside them."""
    bound, residues = _split(position)
    free: list[str] = []
    places: list[_Place] = []
    for target in re.split("[,/|]", targets):
        termini, own = _split(target)
        places += [(terminus, residue) for terminus in termini for residue in own]
        free += [] if own else termini
        residues += [] if termini else own
    if free or (bound and "anywhere" in position.lower()):
        return [*places, *(("", one) for one in residues), *((end, "") for end in bound or free)]
    if len(residues) >= len(_THREE_LETTERS.split()) and bound:
        residues = []
    pairs = ((end, one) for end in bound or [""] for one in residues or [""])
    return places or [pair for pair in pairs if any(pair)]


def _usual(entry: unimod.Entry, notes: Notes) -> list[_Place]:
    known = [site.replace(":", " ") for site in entry.sites.split()]
    usual = (sites for names, sites in _USUAL.items() if re.fullmatch(names, entry.name))
    where = next(usual, known[0] if len(known) == 1 else "")
    if not (places := _places("", where)):
        raise ValueError(
            f"'{entry.name}' names no site. Give TA or PP: Unimod has it on {', '.join(known)}."
        )
    message = f"The SDRF gives no site for {entry.name}, so it is put on {where}."
    if entry.name == "Acetyl":
        notes.warn("sdrf-assumed", message, "Give TA or PP to search only one of them.")
    else:
        notes.info("sdrf-assumed", message)
    return places


def _as_in_unimod(entry: unimod.Entry, places: list[_Place], notes: Notes) -> list[_Place]:
    """Mend a site that Unimod lacks, where its own sites show what was meant."""
    known, mended = entry.sites.split(), []
    for terminus, residue in places:
        end = terminus.removeprefix("Protein ")
        own = [(terminus, residue)]
        if ":".join(filter(None, (end, residue))) not in known:
            bound = [site.split(":") for site in known if ":" in site]
            near = [site for site in bound if (site[1] == residue if residue else site[0] == end)]
            if len(near) == 1:
                own = [(terminus or near[0][0], near[0][1])]
            elif residue == "K" and {"K", end} <= set(known):  # both of a peptide's amines
                own = [(terminus, ""), ("", residue)]
        if own != [(terminus, residue)]:
            stated, taken = f"{terminus} {residue}".strip(), (" ".join(p).strip() for p in own)
            notes.info(
                "sdrf-assumed",
                f"The SDRF puts {entry.name} on {stated}, which is read as {' and '.join(taken)}.",
            )
        mended += own
    return mended
