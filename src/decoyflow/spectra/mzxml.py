"""mzXML, with MS2 scans nested in their MS1 scans or not."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from decoyflow.io.errors import InputError
from decoyflow.io.xml import iter_elements, local_name, root_name
from decoyflow.spectra import acquisition, arrays
from decoyflow.spectra.lines import DAMAGED, number_in
from decoyflow.spectra.normalize import profile_error
from decoyflow.spectra.records import CHARGE_REMEDY, RawRun, Record, parse_charges
from decoyflow.stats.arrays import Floats

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_AMOUNT = r"(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)"
_ANALYZERS = {
    acquisition.HIGH_RESOLUTION: re.compile(r"orbi|ftms|icr|cyclotron|tof|flight|astral", re.I),
    acquisition.ION_TRAP: re.compile(r"ion ?trap|itms", re.I),
}
_DURATION = re.compile(rf"P(?:{_AMOUNT}D)?T?(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?")


def sniff(head: str) -> bool:
    return root_name(head) in ("mzXML", "msRun")


def read(path: Path) -> RawRun:
    """Each part of a scan is read as it ends, since a nested scan ends before its parent does."""
    run = RawRun()
    position = -1
    current = record = None
    analyzers: dict[str | None, str] = {}
    for part in iter_elements(path, "msMassAnalyzer", "precursorMz", "peaks"):
        scan = part.getparent()
        if local_name(part) == "msMassAnalyzer":
            kinds = (
                kind for kind, sign in _ANALYZERS.items() if sign.search(part.get("value", ""))
            )
            analyzers[scan.get("msInstrumentID") or scan.get("id")] = next(kinds, "")
            continue
        place = f"scan {scan.get('num')}, line {part.sourceline}"
        if scan is not current:
            current, position = scan, position + 1
            record = _start(scan, position, path, place) if scan.get("msLevel") == "2" else None
            if record:
                only = next(iter(analyzers.values())) if len(analyzers) == 1 else ""
                record.analyzer = analyzers.get(scan.get("msInstrumentID"), only)
                acquisition.apply_filter(record, scan.get("filterLine", ""))
                run.records.append(record)
        if record is None:
            continue
        if local_name(part) == "peaks":
            pairs = _pairs(part, scan, path, place)
            record.peak_count += len(pairs)
            run.mz.append(pairs[:, 0])
            run.intensity.append(pairs[:, 1])
        elif record.precursor_mz > 0:
            run.further_precursors += 1
        else:
            _describe_precursor(record, part, path, place)
    return run


def _start(scan: "Element", position: int, path: Path, place: str) -> Record:
    if scan.get("centroided") in ("0", "false"):
        raise profile_error(path, place)
    if scan.get("polarity") == "-":
        cause = "the scan is of negative ions, and only positive ions are searched"
        raise InputError(path, cause, CHARGE_REMEDY, place)
    number = scan.get("num", "").strip()
    number = number.lstrip("0") or number[:1]
    record = Record(position, f"scan={number}", number)
    if text := scan.get("retentionTime", "").strip():
        found = _DURATION.fullmatch(text)
        parts = zip(found.groups("0"), (86400, 3600, 60, 1), strict=True) if found else [(text, 1)]
        record.rt_seconds = sum(number_in(n, "the time", path, place) * unit for n, unit in parts)
    return record


def _describe_precursor(record: Record, precursor: "Element", path: Path, place: str) -> None:
    if text := (precursor.text or "").strip():
        record.precursor_mz = number_in(text, "the precursor m/z", path, place)
    if text := precursor.get("windowWideness"):
        half = number_in(text, "the window's width", path, place) / 2
        acquisition.set_window(record, record.precursor_mz, half, half)
    steps = re.findall(r"\w+", precursor.get("activationMethod", ""))
    record.activation = record.activation or acquisition.activation_of(steps)
    record.mobility = acquisition.mobility_in(precursor.get("ionMobility", ""))
    try:
        for attribute in "precursorCharge", "possibleCharges":
            record.charges = record.charges or parse_charges(precursor.get(attribute, ""))
    except ValueError as error:
        raise InputError(path, str(error), CHARGE_REMEDY, place) from None


def _pairs(peaks: "Element", scan: "Element", path: Path, place: str) -> Floats:
    """The scan's peaks, as rows of m/z and intensity."""
    declared = scan.get("peaksCount", "")
    if declared == "0":
        return np.empty((0, 2))
    content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
    compression = peaks.get("compressionType") or "none"
    if content != "m/z-int" or compression not in ("none", "zlib"):
        cause = f"decoyflow cannot read peaks of type {content!r} with compression {compression!r}"
        raise InputError(path, cause, "Convert it to mzML with msconvert.", place)
    try:
        data = arrays.unpack(peaks.text, compression == "zlib")
        pairs = np.frombuffer(data, ">f8" if peaks.get("precision") == "64" else ">f4").reshape(
            -1, 2
        )
    except ValueError as error:
        raise InputError(path, f"the peaks cannot be decoded: {error}", DAMAGED, place) from None
    if declared.isdecimal() and int(declared) != len(pairs):
        raise InputError(
            path, f"it has {len(pairs)} peaks, but declares {declared}", DAMAGED, place
        )
    return pairs
