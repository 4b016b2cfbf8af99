"""mzIdentML 1.0 to 1.3. Sequences come first in the file, and are kept until the matches come."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import unquote

from decoyflow.chemistry.proforma import Shift
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed, Placed, named_shift, spell_with_fixed
from decoyflow.readers.ids import run_name
from decoyflow.readers.matches import (
    Matches,
    charge_in,
    handle_elements,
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
_NAMED_SCAN = re.compile(r"(.+?)\.\d+\.\d+(?:\.\d{0,2})?(?:\.dta)?(?:\s|$)")
_DTA = re.compile(r"(.+)\.0*(\d+)\.\d+\.\d+\.dta", re.IGNORECASE)


def sniff(head: str) -> bool:
    return root_name(head).lower() == "mzidentml"


def _reference(element: Element, name: str) -> str:
    """An attribute such as peptide_ref, which version 1.0 capitalizes in several ways."""
    if (value := element.get(name)) is not None:
        return value
    return next((value for key, value in element.items() if key.lower() == name.lower()), "")


def _defined(table: dict[str, _T], key: str, name: str) -> _T:
    if key not in table:
        raise ValueError(f"its {name}, '{key}', is defined nowhere before it")
    return table[key]


def _or_only(table: dict[str, _T], key: str, default: _T) -> _T:
    """A reference to nothing means the only one that there is."""
    return table.get(key, next(iter(table.values())) if len(table) == 1 else default)


def _boolean(text: str | None) -> bool | None:
    return _BOOLEANS.get((text or "").strip().lower())


def _shift(element: Element, mass: str | None) -> Shift:
    name = ""
    for param in element.iterchildren("{*}cvParam"):
        if param.get("accession", "").upper().startswith("UNIMOD:"):
            return named_shift(param.get("accession"), number(mass))
        name = name or param.get("value") or param.get("name", "")
    return number(mass) if mass else name or math.nan


class _Evidence(NamedTuple):
    protein: str  # a reference, since the DBSequence may come later
    peptide: str
    is_decoy: bool | None


def _grouped(evidence: Iterable[_Evidence]) -> dict[str, list[_Evidence]]:
    groups: dict[str, list[_Evidence]] = {}
    for link in evidence:
        groups.setdefault(link.peptide, []).append(link)
    return groups


class _Document:
    """What has been read so far. Each public method takes one kind of element."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self._path, self._notes = path, notes
        self.engines: dict[str, Matches] = {}
        self._software: dict[str, tuple[str, str]] = {}
        self._proteins: dict[str, str] = {}
        self._peptides: dict[str, tuple[str, Placed]] = {}
        self._evidence: dict[str, _Evidence] = {}
        self._evidence_of: dict[str, list[_Evidence]] = {}  # by peptide, made if an item lacks it
        self._protocol_of_list: dict[str, str] = {}
        self._protocols: dict[str, tuple[str, list[Fixed], Declaration]] = {}
        self._spectrum_files: dict[str, str] = {}
        self._files_by_run: dict[str, set[str]] = {}
        self._spelt: dict[tuple[str, str], str] = {}
        self._database = ""
        self._stray_reference: str | None = None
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
                at, residues = int(child.get("location") or -1), child.get("residues", "").split()
                if at < 0:
                    # The site is unknown: the first that is possible and free stands for it.
                    free = (n for n, r in enumerate(sequence, 1) if r in residues)
                    at = next((n for n in free if n not in dict(shifts)), 0)
                    residues = []
                shifts.append((at, _shift(child, mass)))
                if 0 < at <= len(sequence) and residues and "." not in residues:
                    self._fits_from_one &= sequence[at - 1] in residues
                    self._fits_from_zero &= sequence[at : at + 1] in residues
            elif kind == "SubstitutionModification" and child.get("location"):
                substitutes[int(child.get("location"))] = child.attrib["replacementResidue"]
        if substitutes:
            sequence = "".join(substitutes.get(at, old) for at, old in enumerate(sequence, 1))
        key, peptide = element.attrib["id"], (sequence.upper(), shifts)
        if self._peptides.setdefault(key, peptide)[0] != peptide[0]:
            raise ValueError(f"two peptides have the id '{key}'")

    def evidence(self, element: Element) -> None:
        protein, peptide = _reference(element, "dBSequence_ref"), element.get("peptide_ref", "")
        is_decoy = _boolean(element.get("isDecoy"))
        self._evidence[element.attrib["id"]] = _Evidence(protein, peptide, is_decoy)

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
            (fixed if _boolean(mod.get("fixedMod")) else variable).append(rule)
        software = _reference(element, "analysisSoftware_ref")
        self._protocols[element.attrib["id"]] = software, fixed, declare(fixed, variable)

    def database(self, element: Element) -> None:
        self._database = self._database or unquote(element.get("location", ""))

    def spectra(self, element: Element) -> None:
        location = element.get("location") or element.get("name", "")
        is_address = re.match(r"\w{2,}:/", location)
        location = unquote(location) if is_address else location
        self._spectrum_files[element.attrib["id"]] = location
        self._files_by_run.setdefault(run_name(location), set()).add(location)

    def result(self, element: Element) -> None:
        protocol = self._protocol_of_list.get(element.getparent().get("id"), "")
        software, fixed, declaration = _or_only(self._protocols, protocol, ("", [], Declaration()))
        engine, version = _or_only(self._software, software, ("", ""))
        if engine not in self.engines:
            self.engines[engine] = Matches(engine or "mzidentml", version, self._database)
        matches = self.engines[engine]
        matches.declarations.add(declaration)
        self._start_spectrum(element, matches)
        for item in element.iterchildren("{*}SpectrumIdentificationItem"):
            self._add_item(item, matches, protocol, fixed)

    def _start_spectrum(self, result: Element, matches: Matches) -> None:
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
        run = self._run(result, title)
        if dta := _DTA.fullmatch(run):
            run, scan = f"{dta[1]}.dta", dta[2]
        if native_id.isdecimal():
            native_id = str(int(native_id))
        in_id = scan_in(native_id)
        scan = (scan if " cycle=" not in native_id else "") or in_id or scan_in(title)
        own_id = f"result={result.get('id')}" if in_id else native_id
        matches.start_spectrum(run, scan, own_id, title or (in_id and native_id), rt_seconds)

    def _run(self, result: Element, title: str) -> str:
        """The spectrum file. A result's own name says more than a reference that is wrong."""
        key, files = _reference(result, "spectraData_ref"), self._spectrum_files
        if key in files and len(files) == 1:
            return files[key]
        found = _NAMED_SCAN.match(result.get("name", "")) or _NAMED_SCAN.match(title)
        stem = found[1] if found else "" if key in files else key
        named = self._files_by_run.get(run_name(stem), set()) if stem else set()
        if key in files and (len(named) != 1 or files[key] in named):
            return files[key]
        if len(named) == 1:
            (run,), why = named, "their own names tell the right one"
        elif len(files) > 1:
            return _defined(files, key, "spectraData_ref")
        elif files and self._stray_reference in (None, key):
            (run,), why, self._stray_reference = files.values(), "it has only one", key
        else:
            run, why = key, "each reference is taken for a run"
        self._notes.warn(
            "spectrum-file-guessed",
            f"{self._path}: some results refer to a wrong or missing SpectraData; {why}.",
            "Check the runs in psms.tsv.",
        )
        return run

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
            else _defined(self._evidence, _reference(link, "peptideEvidence_ref"), "evidence")
            for link in item.iterchildren("{*}PeptideEvidenceRef", "{*}PeptideEvidence")
        ]
        charge = charge_in(item.get("chargeState"))
        exp_mass = neutral_mass(number(item.get("experimentalMassToCharge")), charge)
        calc_mass = neutral_mass(number(item.get("calculatedMassToCharge")), charge)
        for peptide, links in self._by_peptide(item, evidence).items():
            key = protocol, peptide
            if key not in self._spelt:
                sequence, shifts = _defined(self._peptides, peptide, "peptide_ref")
                if self._fits_from_zero and not self._fits_from_one:
                    shifts = [(at + 1, shift) for at, shift in shifts]
                self._spelt[key] = spell_with_fixed(sequence, shifts, fixed, calc_mass)
            labels = {link.is_decoy for link in links}
            label = False if False in labels else True if labels == {True} else None
            proteins = [_defined(self._proteins, link.protein, "dBSequence_ref") for link in links]
            matches.add(charge, self._spelt[key], proteins, features, exp_mass, calc_mass, label)

    def _by_peptide(self, item: Element, evidence: list[_Evidence]) -> dict[str, list[_Evidence]]:
        """An item may name its peptide or its evidence alone, and the one leads to the other."""
        peptide = _reference(item, "peptide_ref")
        if not evidence:
            self._evidence_of = self._evidence_of or _grouped(self._evidence.values())
            return {peptide: self._evidence_of.get(peptide, [])}
        if peptide in self._peptides or not all(link.peptide for link in evidence):
            return {peptide: evidence}
        return _grouped(evidence)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    document = _Document(path, notes)
    handlers = {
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
    handle_elements(path, handlers)
    engines = document.engines.values() or [Matches("mzidentml")]
    results = [matches.results(path, settings, notes) for matches in engines]
    for result in results:
        result.frame = result.frame.drop(columns=list(filter(_NOT_FEATURES.search, result.frame)))
    return results


FORMAT = Format("mzIdentML", sniff, read, markup=True)
