"""mzIdentML 1.0 to 1.3. Sequences come first in the file, and are kept until the matches come."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

from decoyflow.chemistry.proforma import Shift
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed, Placed, named_shift, spell_with_fixed
from decoyflow.readers.matches import (
    Matches,
    bad_record,
    charge_in,
    neutral_mass,
    number,
    protein_id,
)
from decoyflow.readers.scores import engine_name
from decoyflow.spectra.records import scan_in

_T = TypeVar("_T")
_PARAMS = ("{*}cvParam", "{*}userParam")
_TITLE, _SCANS = "MS:1000796", ("MS:1001115", "MS:1000797", "MS:1003057")
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")
_TERMINI = {
    **{"MS:1001189": ("n", False), "MS:1001190": ("c", False)},
    **{"MS:1002057": ("n", True), "MS:1002058": ("c", True)},  # of the protein
}
_CROSS_LINK = [f"{word} spectrum identification item" for word in ("cross-link", "crosslink")]
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
# Positions in the database or the file, which can give a decoy away.
_NOT_FEATURES = re.compile(r"Peptide(Id)?number|group ID|scan number|scan start|retention", re.I)
_DTA = re.compile(r"(.+)\.0*(\d+)\.\d+\.\d+\.dta", re.IGNORECASE)


def sniff(head: str) -> bool:
    return root_name(head).lower() == "mzidentml"


def _reference(element: Element, name: str) -> str:
    """An attribute such as peptide_ref, which version 1.0 capitalizes in several ways."""
    if (value := element.get(name)) is not None:
        return value
    return next((value for key, value in element.items() if key.lower() == name.lower()), "")


def _look_up(table: dict[str, _T], element: Element, name: str) -> _T:
    key = _reference(element, name)
    if key not in table:
        raise ValueError(f"its {name}, '{key}', is defined nowhere before it")
    return table[key]


def _shift(element: Element, mass: str | None) -> Shift:
    name = ""
    for param in element.iterchildren("{*}cvParam"):
        if param.get("accession", "").upper().startswith("UNIMOD:"):
            return named_shift(param.get("accession"), number(mass))
        name = name or param.get("value") or param.get("name", "")
    return number(mass) if mass else name or math.nan


class _Document:
    """What has been read so far. Each public method takes one kind of element."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.engines: dict[str, Matches] = {}
        self._software: dict[str, tuple[str, str]] = {}
        self._proteins: dict[str, str] = {}
        self._peptides: dict[str, tuple[str, Placed]] = {}
        self._evidence: dict[str, tuple[str, bool | None]] = {}
        self._protocol_of_list: dict[str, str] = {}
        self._protocols: dict[str, tuple[str, list[Fixed], Declaration]] = {}
        self._spectrum_files: dict[str, str] = {}
        self._spelt: dict[tuple[str, str], str] = {}
        self._database = ""
        # Some converters count residues from 0. The residues that they name give them away.
        self._fits_from_one = self._fits_from_zero = True

    def software(self, element: Element) -> None:
        names = [param.get("name", "") for param in element.iterfind("{*}SoftwareName/*")]
        name = element.get("name") or next(iter(names), "")
        self._software[element.attrib["id"]] = engine_name(name), element.get("version", "")

    def protein(self, element: Element) -> None:
        self._proteins[element.attrib["id"]] = protein_id(element.attrib["accession"])

    def peptide(self, element: Element) -> None:
        sequence, substitutes = "", {}
        shifts: Placed = []
        for child in element:
            kind = local_name(child)
            if kind.lower() == "peptidesequence":
                sequence = (child.text or "").strip()
            elif kind == "Modification":
                mass = child.get("monoisotopicMassDelta") or child.get("avgMassDelta")
                at, residues = int(child.get("location", 0)), child.get("residues", "").split()
                shifts.append((at, _shift(child, mass)))
                if 0 < at <= len(sequence) and residues and "." not in residues:
                    self._fits_from_one &= sequence[at - 1] in residues
                    self._fits_from_zero &= sequence[at : at + 1] in residues
            elif kind == "SubstitutionModification" and child.get("location"):
                substitutes[int(child.get("location"))] = child.attrib["replacementResidue"]
        if substitutes:
            sequence = "".join(substitutes.get(at, old) for at, old in enumerate(sequence, 1))
        self._peptides[element.attrib["id"]] = sequence, shifts

    def evidence(self, element: Element) -> None:
        protein = _look_up(self._proteins, element, "dBSequence_ref")
        self._evidence[element.attrib["id"]] = protein, _BOOLEANS.get(element.get("isDecoy"))

    def analysis(self, element: Element) -> None:
        protocol = _reference(element, "spectrumIdentificationProtocol_ref")
        self._protocol_of_list[_reference(element, "spectrumIdentificationList_ref")] = protocol

    def protocol(self, element: Element) -> None:
        fixed: list[Fixed] = []
        variable: list[Fixed] = []
        for mod in element.iter("{*}SearchModification"):
            about = next(mod.iterchildren("{*}ModParam"), mod)
            ends = [_TERMINI.get(param.get("accession")) for param in mod.iter("{*}cvParam")]
            residues = "".join(re.findall(r"\b[A-Z]+\b(?!-)", about.get("residues", "")))
            end = next(filter(None, ends), ("", False))
            rule = Fixed(_shift(about, about.get("massDelta")), residues, *end)
            (fixed if _BOOLEANS.get(mod.get("fixedMod", "").strip()) else variable).append(rule)
        software = _reference(element, "analysisSoftware_ref")
        self._protocols[element.attrib["id"]] = software, fixed, declare(fixed, variable)

    def database(self, element: Element) -> None:
        self._database = self._database or unquote(element.get("location", ""))

    def spectra(self, element: Element) -> None:
        location = element.get("location") or element.get("name", "")
        is_address = re.match(r"\w{2,}:/", location)
        self._spectrum_files[element.attrib["id"]] = unquote(location) if is_address else location

    def result(self, element: Element) -> None:
        protocol = self._protocol_of_list.get(element.getparent().get("id"), "")
        software, fixed, declaration = self._protocols.get(protocol, ("", [], Declaration()))
        engine, version = self._software.get(software, ("", ""))
        if engine not in self.engines:
            self.engines[engine] = Matches(engine or "mzidentml", version, self._database)
        matches = self.engines[engine]
        matches.declarations.add(declaration)
        self._start_spectrum(element, matches)
        for item in element.iterchildren("{*}SpectrumIdentificationItem"):
            self._add_item(item, matches, protocol, fixed)

    def _start_spectrum(self, result: Element, matches: Matches) -> None:
        run = _look_up(self._spectrum_files, result, "spectraData_ref")
        native_id, title, scan, rt_seconds = result.attrib["spectrumID"], "", "", math.nan
        # Comet puts the time in the item.
        params = result.findall("{*}cvParam")
        for param in params or result.iterfind("{*}SpectrumIdentificationItem/{*}cvParam"):
            accession, value = param.get("accession"), param.get("value", "")
            if accession == _TITLE:
                title = value
            elif accession in _SCANS and (found := re.match(r"\s*0*([1-9]\d*)", value)):
                scan = found[1]
            elif accession in _TIMES:
                units = param.get("unitAccession"), param.get("unitName")
                in_minutes = "UO:0000031" in units or "minute" in units
                rt_seconds = number(value) * (60 if in_minutes else 1)
        if dta := _DTA.fullmatch(run):
            run, scan = f"{dta[1]}.dta", dta[2]
        if native_id.isdecimal():
            native_id = str(int(native_id))
        if " cycle=" in native_id:
            scan = ""
        spectrum = scan or scan_in(native_id) or scan_in(title) or native_id
        matches.start_spectrum(run, spectrum, title or native_id, rt_seconds)

    def _add_item(self, item: Element, matches: Matches, protocol: str, fixed: list[Fixed]) -> None:
        features = {param.get("name"): param.get("value") for param in item.iterchildren(*_PARAMS)}
        if not features.keys().isdisjoint(_CROSS_LINK):
            cause = "it holds cross-linked peptides, whose error rate needs another decoy count"
            remedy = "Use a tool made for cross-links."
            raise InputError(self._path, cause, remedy, f"line {item.sourceline}")
        features["rank"] = item.get("rank")
        evidence = [
            self._evidence[link.get("id")]
            if link.get("id")
            else _look_up(self._evidence, link, "peptideEvidence_ref")
            for link in item.iterchildren("{*}PeptideEvidenceRef", "{*}PeptideEvidence")
        ]
        labels = {label for _, label in evidence}
        charge = charge_in(item.get("chargeState"))
        exp_mass = neutral_mass(number(item.get("experimentalMassToCharge")), charge)
        calc_mass = neutral_mass(number(item.get("calculatedMassToCharge")), charge)
        key = protocol, _reference(item, "peptide_ref")
        if key not in self._spelt:
            sequence, shifts = _look_up(self._peptides, item, "peptide_ref")
            if self._fits_from_zero and not self._fits_from_one:
                shifts = [(at + 1, shift) for at, shift in shifts]
            self._spelt[key] = spell_with_fixed(sequence, shifts, fixed, calc_mass)
        label = False if False in labels else True if labels == {True} else None
        proteins = [protein for protein, _ in evidence]
        matches.add(charge, self._spelt[key], proteins, features, exp_mass, calc_mass, label)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    document = _Document(path)
    handlers: dict[str, Callable[[Element], None]] = {
        "AnalysisSoftware": document.software,
        "DBSequence": document.protein,
        "Peptide": document.peptide,
        "PeptideEvidence": document.evidence,
        "SpectrumIdentification": document.analysis,
        "SpectrumIdentificationProtocol": document.protocol,
        "SearchDatabase": document.database,
        "SpectraData": document.spectra,
        "SpectrumIdentificationResult": document.result,
    }
    for element in iter_elements(path, *handlers):
        try:
            handlers[local_name(element)](element)
        except (KeyError, ValueError) as error:
            raise bad_record(path, element.sourceline, error) from error
    engines = document.engines.values() or [Matches("mzidentml")]
    results = [matches.results(path, settings, notes) for matches in engines]
    for result in results:
        result.frame = result.frame.drop(columns=list(filter(_NOT_FEATURES.search, result.frame)))
    return results


FORMAT = Format("mzIdentML", sniff, read, markup=True)
