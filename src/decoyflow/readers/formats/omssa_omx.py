"""OMSSA's XML (omx). Fixed modifications are known only if it was written with -w."""

import math
from pathlib import Path

from decoyflow.chemistry.proforma import Shift
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import declare
from decoyflow.readers.fixed_shifts import Fixed, Placed, spell_with_fixed
from decoyflow.readers.matches import Matches, bad_record, charge_in, number, protein_id
from decoyflow.spectra.records import scan_in

# OMSSA's numbers for the usual modifications, each with its residues or terminus.
_NUMBERS = {
    "Methyl": "0:K 11:n 14:Q 16:D 17:E 18:c 68:c 69:D 70:E 73:C 74:H 75:N 76:n 77:R",
    "Oxidation": "1:M 59:D 60:K 61:N 62:P 63:F 64:Y 89:H 90:W",
    "Carboxymethyl": "2:C",
    "Carbamidomethyl": "3:C 27:K 28:H 29:D 30:E",
    "Deamidated": "4:NQ 33:R",
    "Propionamide": "5:C",
    "Phospho": "6:S 7:T 8:Y 96:S 97:T 98:Y 132:S 133:T 134:S 135:T",
    "Acetyl": "10:n 24:K",
    "Trimethyl": "12:n 15:K 117:R",
    "Amidated": "25:c",
    "Carbamyl": "31:K 32:n",
    "Dimethyl": "36:K 37:R 38:n",
    "Formyl": "43:K 44:n 82:n",
    "GG": "52:K",
    "Nethylmaleimide": "83:C",
    "Glu->pyro-Glu": "109:nE",
    "Gln->pyro-Glu": "110:nQ",
    "Sulfo": "114:Y",
    "Label:13C(6)": "136:R 138:K",
    "Label:13C(6)15N(4)": "137:R",
    "Methylthio": "179:C",
    "Label:2H(4)": "180:K",
    "Label:13C(6)15N(2)": "181:K",
}
# MSModType: 0 is a residue; 1, 2, 5 and 6 are N-terminal; 3, 4, 7 and 8 are C-terminal.
_TERMINI = dict.fromkeys("1256", "n") | dict.fromkeys("3478", "c")
_OF_PROTEIN = ("10", "11", "12", "82")  # the numbers above that are for a protein's terminus
_DEFAULT_SCALE = 100


def sniff(head: str) -> bool:
    return root_name(head) in ("MSResponse", "MSSearch")


def _built_in() -> dict[str, Fixed]:
    pairs = ((name, *item.split(":")) for name in _NUMBERS for item in _NUMBERS[name].split())
    return {
        key: Fixed(
            name, site.lstrip("nc"), site[0] if site[0].islower() else "", key in _OF_PROTEIN
        )
        for name, key, site in pairs
    }


def _text(element: Element, *steps: str) -> str:
    return element.findtext("/".join(f"{{*}}{step}" for step in steps), "").strip()


def _texts(element: Element, *steps: str) -> list[str]:
    found = element.iterfind("/".join(f"{{*}}{step}" for step in steps))
    return [(part.text or "").strip() for part in found]


def _definition(spec: Element) -> Fixed:
    residues = "".join(_texts(spec, "MSModSpec_residues", "MSModSpec_residues_E"))
    kind = _text(spec, "MSModSpec_type", "MSModType")
    mass = number(_text(spec, "MSModSpec_monomass"))
    return Fixed(mass, residues, _TERMINI.get(kind, ""), protein=kind in ("1", "2", "3", "4"))


def _protein(hit: Element) -> str:
    accession, header = _text(hit, "MSPepHit_accession"), _text(hit, "MSPepHit_defline")
    # A database built without parsed ids numbers its entries, and keeps the whole header.
    is_ordinal = accession.isdecimal() or "BL_ORD_ID" in accession
    if gi := not accession and _text(hit, "MSPepHit_gi").lstrip("0"):
        return f"gi|{gi}"
    return protein_id(header if header and (is_ordinal or not accession) else accession)


def _peptide(hit: Element, known: dict[str, Fixed], fixed: list[Fixed]) -> str:
    sequence = _text(hit, "MSHits_pepstring").upper()
    shifts: Placed = []
    for mod in hit.iterfind("{*}MSHits_mods/{*}MSModHit"):
        key, at = _text(mod, "MSModHit_modtype", "MSMod"), int(_text(mod, "MSModHit_site")) + 1
        shift: Shift = f"OMSSA modification {key}"
        if key in known:
            shift = known[key].shift
            at = {"n": 0, "c": len(sequence) + 1}.get(known[key].terminus, at)
        shifts.append((at, shift))
    return spell_with_fixed(sequence, shifts, fixed, math.nan)


def _add_hits(
    hit_set: Element, run: str, known: dict[str, Fixed], fixed: list[Fixed], matches: Matches
) -> None:
    title = _text(hit_set, "MSHitSet_ids", "MSHitSet_ids_E")
    index = f"index={int(_text(hit_set, 'MSHitSet_number'))}"
    matches.start_spectrum(run, scan_in(title), index, title)
    for hit in hit_set.iterfind("{*}MSHitSet_hits/{*}MSHits"):
        features: dict[str, str | float] = {
            name: _text(hit, f"MSHits_{name}") for name in ("evalue", "pvalue")
        }
        features["matched_ions"] = len(hit.findall("{*}MSHits_mzhits/{*}MSMZHit"))
        matches.add(
            charge_in(_text(hit, "MSHits_charge")),
            _peptide(hit, known, fixed),
            map(_protein, hit.iterfind("{*}MSHits_pephits/{*}MSPepHit")),
            features,
            number(_text(hit, "MSHits_mass")),
            number(_text(hit, "MSHits_theomass")),
        )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    matches, known = Matches("omssa"), _built_in()
    fixed_keys: list[str] | None = None
    variable_keys: list[str] = []
    run, scale = "", float(_DEFAULT_SCALE)
    names = "MSSearchSettings", "MSModSpec", "MSHitSet", "MSResponse_scale", "MSResponse_version"
    for element in iter_elements(path, *names):
        kind = local_name(element)
        try:
            if kind == "MSHitSet":
                fixed = [known[key] for key in fixed_keys or () if key in known]
                _add_hits(element, run, known, fixed, matches)
            elif kind == "MSModSpec":
                known[_text(element, "MSModSpec_mod", "MSMod")] = _definition(element)
            elif kind == "MSResponse_scale":
                scale = float(element.text or _DEFAULT_SCALE)
            elif kind == "MSResponse_version":
                matches.version = element.text or ""
            elif fixed_keys is None:
                fixed_keys = _texts(element, "MSSearchSettings_fixed", "MSMod")
                variable_keys = _texts(element, "MSSearchSettings_variable", "MSMod")
                run = _text(element, "MSSearchSettings_infiles", "MSInFile", "MSInFile_infile")
                matches.database = _text(element, "MSSearchSettings_db")
        except (KeyError, ValueError) as error:
            raise bad_record(path, element.sourceline, error) from error
    if fixed_keys is None or not known.keys() >= set(fixed_keys):
        notes.warn(
            "fixed-modifications-unknown",
            f"{path.name} does not define its fixed modifications, so its peptides may lack them.",
            "This matters when engines are compared. Run omssacl with -w, or give its pepXML.",
        )
    both = ([known[k] for k in keys if k in known] for keys in (fixed_keys or (), variable_keys))
    matches.declarations.add(declare(*both))
    results = matches.results(path, settings, notes)
    for name in {"exp_mass", "calc_mass"} & set(results.frame):
        results.frame[name] /= scale
    return [results]


FORMAT = Format("OMSSA omx", sniff, read, markup=True)
