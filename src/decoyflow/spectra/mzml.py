"""mzML, streamed from the top, so that an index is neither needed nor trusted."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from decoyflow.io.errors import InputError
from decoyflow.io.xml import iter_elements, local_name, root_name
from decoyflow.spectra import acquisition, arrays
from decoyflow.spectra.lines import DAMAGED, number_in
from decoyflow.spectra.normalize import profile_error
from decoyflow.spectra.records import CHARGE_REMEDY, RawRun, Record, parse_charges, scan_in
from decoyflow.stats.arrays import Floats

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

# The cvParams of each accession: elements, or the attributes kept from a group.
_Terms = dict[str, list["Element"]]

_LEVEL, _PROFILE, _CENTROID = "MS:1000511", "MS:1000128", "MS:1000127"
_NEGATIVE, _START_TIME, _TITLE = "MS:1000129", "MS:1000016", "MS:1000796"
_CHARGE, _POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
_PRECURSOR_MZ = ("MS:1000744", "MS:1000040", "MS:1000827")  # selected ion, then window's target
_WINDOW_OFFSETS = ("MS:1000828", "MS:1000829")
_WINDOW_TARGET, _FILTER = "MS:1000827", "MS:1000512"
_MOBILITIES = ("MS:1002815", "MS:1002476")  # 1/K0, then drift time
_ACTIVATIONS = {
    **dict.fromkeys(("MS:1000133", "MS:1000433", "MS:1002472", "MS:1002679"), "CID"),
    **dict.fromkeys(("MS:1000422", "MS:1002481", "MS:1002678"), "HCD"),
    **dict.fromkeys(("MS:1000250", "MS:1003294"), "ECD"),
    "MS:1000598": "ETD",
    "MS:1002631": "EThcD",
    "MS:1003182": "ETciD",
    "MS:1003246": "UVPD",
    "MS:1000262": "IRMPD",
    "MS:1000599": "PQD",
}
_ANALYZERS = {
    **dict.fromkeys(
        ("MS:1000078", "MS:1000082", "MS:1000083", "MS:1000264", "MS:1000291"), acquisition.ION_TRAP
    ),
    **dict.fromkeys(
        ("MS:1000079", "MS:1000084", "MS:1000484", "MS:1003379"), acquisition.HIGH_RESOLUTION
    ),
}
_PEAK_LIST_SCANS = "MS:1000797"
_MZ_ARRAY, _INTENSITY_ARRAY = "MS:1000514", "MS:1000515"
_NUMBER_TYPES = {
    "MS:1000523": "<f8",
    "MS:1000521": "<f4",
    "MS:1000520": "<f2",
    "MS:1000522": "<i8",
    "MS:1000519": "<i4",
}
_NUMPRESS = {
    "MS:1002312": arrays.numpress_linear,
    "MS:1002313": arrays.numpress_integer,
    "MS:1002314": arrays.numpress_logged,
    "MS:1002746": arrays.numpress_linear,
    "MS:1002747": arrays.numpress_integer,
    "MS:1002748": arrays.numpress_logged,
}
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088"}
_COMPRESSIONS = {"MS:1000576", *_ZLIB, *_NUMPRESS}
_SECONDS = {"UO:0000031": 60, "MS:1000038": 60, "UO:0000032": 3600, "UO:0000028": 0.001}


def sniff(head: str) -> bool:
    return root_name(head) in ("mzML", "indexedmzML")


def read(path: Path) -> RawRun:
    reader = _Reader(path)
    for element in iter_elements(
        path, "referenceableParamGroup", "instrumentConfiguration", "spectrum"
    ):
        if local_name(element) == "spectrum":
            reader.add_spectrum(element)
        elif local_name(element) == "instrumentConfiguration":
            reader.add_instrument(element)
        else:
            params = element.iterchildren("{*}cvParam")
            reader.groups[element.get("id")] = [dict(param.attrib) for param in params]
    return reader.run


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.run = RawRun()
        self.groups: dict[str, list[dict[str, str]]] = {}
        self.analyzers: dict[str | None, str] = {}
        self.position = -1
        self.place = ""

    def add_instrument(self, configuration: "Element") -> None:
        """Of the analyzers that ions pass through, the last measures the fragments."""
        stated = (param.get("accession") for param in configuration.iter("{*}cvParam"))
        kinds = [_ANALYZERS[accession] for accession in stated if accession in _ANALYZERS]
        self.analyzers[configuration.get("id")] = kinds[-1] if kinds else ""

    def add_spectrum(self, spectrum: "Element") -> None:
        self.position += 1
        native_id = spectrum.get("id", "")
        self.place = f"spectrum {native_id!r}, line {spectrum.sourceline}"
        terms = self._terms(spectrum)
        precursor = next(spectrum.iter("{*}precursor"), None)
        if self._number(terms, _LEVEL, 1 if precursor is None else 2) != 2:
            return
        if _PROFILE in terms and _CENTROID not in terms:
            raise profile_error(self.path, self.place)
        if _NEGATIVE in terms:
            cause = "the scan is of negative ions, and only positive ions are searched"
            raise InputError(self.path, cause, CHARGE_REMEDY, self.place)

        record = Record(self.position, native_id, scan_in(native_id) or _scan_of_peak_list(terms))
        if (scan := next(spectrum.iter("{*}scan"), None)) is not None:
            terms |= self._terms(scan)
        if _START_TIME in terms:
            time = terms[_START_TIME][0]
            unit = _SECONDS.get(
                time.get("unitAccession"), 60 if time.get("unitName") == "minute" else 1
            )
            record.rt_seconds = unit * self._number(terms, _START_TIME)
        if precursor is not None:
            terms = self._describe_precursor(record, precursor) | terms
            self.run.further_precursors += len(list(spectrum.iter("{*}selectedIon"))) > 1
        self._describe_measurement(record, spectrum, scan, terms)
        mz, intensity = self._peaks(spectrum)
        record.peak_count = len(mz)
        self.run.records.append(record)
        self.run.mz.append(mz)
        self.run.intensity.append(intensity)

    def _describe_measurement(
        self, record: Record, spectrum: "Element", scan: "Element | None", terms: _Terms
    ) -> None:
        steps = _ACTIVATIONS.keys() & terms.keys()
        record.activation = acquisition.activation_of([_ACTIVATIONS[step] for step in steps])
        if stated := next((terms[name] for name in _MOBILITIES if name in terms), None):
            record.mobility = acquisition.mobility_in(stated[0].get("value", ""))
        instrument = None if scan is None else scan.get("instrumentConfigurationRef")
        for run in spectrum.iterancestors("{*}run"):
            instrument = instrument or run.get("defaultInstrumentConfigurationRef")
        record.analyzer = self.analyzers.get(instrument, "")
        filters = terms.get(_FILTER) or (
            param for param in spectrum.iter("{*}userParam") if param.get("name") == "filter string"
        )
        for param in filters:
            acquisition.apply_filter(record, param.get("value", ""))

    def _describe_precursor(self, record: Record, precursor: "Element") -> _Terms:
        terms: _Terms = {}
        for part in "{*}activation", "{*}isolationWindow", "{*}selectedIon":
            if (element := next(precursor.iter(part), None)) is not None:
                terms |= self._terms(element)
        stated = (self._number(terms, accession) for accession in _PRECURSOR_MZ)
        record.precursor_mz = next((mz for mz in stated if mz > 0), math.nan)
        target = self._number(terms, _WINDOW_TARGET, 0) or record.precursor_mz
        below, above = (self._number(terms, side) for side in _WINDOW_OFFSETS)
        acquisition.set_window(record, target, below, above)
        try:
            for accession in _CHARGE, _POSSIBLE_CHARGE:
                text = ",".join(param.get("value", "") for param in terms.get(accession, ()))
                record.charges = record.charges or parse_charges(text)
        except ValueError as error:
            raise InputError(self.path, str(error), CHARGE_REMEDY, self.place) from None
        return terms

    def _peaks(self, spectrum: "Element") -> tuple[Floats, Floats]:
        found: dict[str, Floats] = dict.fromkeys((_MZ_ARRAY, _INTENSITY_ARRAY), np.empty(0))
        length = spectrum.get("defaultArrayLength", "")
        for array in spectrum.iter("{*}binaryDataArray"):
            terms = self._terms(array)
            for kind in found.keys() & terms.keys():
                found[kind] = self._decode(next(array.iter("{*}binary"), array).text, terms)
                length = array.get("arrayLength", length)
        mz, intensity = found.values()
        if len(mz) != len(intensity) or (length.isdecimal() and int(length) != len(mz)):
            cause = f"it has {len(mz)} m/z values and {len(intensity)} intensities"
            raise InputError(
                self.path, f"{cause}, but declares {length or 'none'}", DAMAGED, self.place
            )
        return mz, intensity

    def _decode(self, text: str | None, terms: _Terms) -> Floats:
        for accession in terms.keys() - _COMPRESSIONS:
            name = terms[accession][0].get("name", "")
            if "compression" in name or "encoding" in name:
                remedy = "Write it again with `msconvert FILE --zlib`."
                raise InputError(self.path, f"decoyflow cannot read {name}", remedy, self.place)
        try:
            data = arrays.unpack(text, not _ZLIB.isdisjoint(terms))
            if not data:
                return np.empty(0)
            for accession in terms:
                if accession in _NUMPRESS:
                    return _NUMPRESS[accession](data)
            for accession in terms:
                if accession in _NUMBER_TYPES:
                    return np.frombuffer(data, _NUMBER_TYPES[accession])
            raise ValueError("it names no number type")
        except ValueError as error:
            cause = f"an array of peaks cannot be decoded: {error}"
            raise InputError(self.path, cause, DAMAGED, self.place) from None

    def _terms(self, element: "Element") -> _Terms:
        """The element's own cvParams, and those of the groups that it refers to."""
        terms: _Terms = {}
        for child in element.iterchildren("{*}cvParam", "{*}referenceableParamGroupRef"):
            if (group := child.get("ref")) is None:
                terms.setdefault(child.get("accession"), []).append(child)
            elif group in self.groups:
                for param in self.groups[group]:
                    terms.setdefault(param.get("accession", ""), []).append(param)
            else:
                cause = f"it refers to a group of parameters, {group!r}, that the file lacks"
                raise InputError(self.path, cause, DAMAGED, self.place)
        return terms

    def _number(self, terms: _Terms, accession: str, default: float = math.nan) -> float:
        if accession not in terms or not (text := terms[accession][0].get("value")):
            return default
        return number_in(text, terms[accession][0].get("name", accession), self.path, self.place)


def _scan_of_peak_list(terms: _Terms) -> str:
    """The scan number that a file converted from MGF has kept."""
    for param in terms.get(_PEAK_LIST_SCANS, ()):
        if found := re.match(r"0*(\d+)", param.get("value", "")):
            return found[1]
    return scan_in(terms[_TITLE][0].get("value", "")) if _TITLE in terms else ""
