"""Mascot generic format, read and written."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.io.errors import InputError
from decoyflow.io.files import atomic
from decoyflow.spectra.acquisition import apply_filter, mobility_in
from decoyflow.spectra.lines import DAMAGED, PeakLines, number_in
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.records import CHARGE_REMEDY, RawRun, Record, parse_charges, scan_in

_BEGIN = re.compile(r"^[ \t]*BEGIN IONS[ \t]*$", re.M | re.I)
_HEADER_KEY = re.compile(r"(COM|MASS|CHARGE|SEARCH|TOL|TOLU|ITOL|ITOLU|DB|CLE|USERNAME)=", re.I)
_FIRST_SCAN = re.compile(r"0*(\d+)")
_RANGE = re.compile(r"(?<=\d)-(?=\d)|,(?=\d+\.)|(?<=\.\d),")
_MOBILITY = re.compile(r"1/K0[=: ]+(\d+(?:\.\d+)?)", re.I)
_COMMENT = "#;!/"
_WRITE_ROWS = 5000


def sniff(head: str) -> bool:
    """A spectrum begins, or the text is a header of search parameters and nothing else."""
    if _BEGIN.search(head):
        return True
    lines = [line for line in map(str.strip, head.splitlines()) if line[:1] not in _COMMENT]
    return any(map(_HEADER_KEY.match, lines)) and all("=" in line for line in lines[:-1])


def read(path: Path) -> RawRun:
    lines = PeakLines(path)
    run = RawRun(mz=lines.mz, intensity=lines.intensity)
    record: Record | None = None
    fields: dict[str, tuple[str, int]] = {}
    default_charges = ""
    begun_at = mark = 0

    def fault(cause: str, number: int) -> InputError:
        return InputError(path, cause, DAMAGED, f"line {number}")

    for number, line, peaks in lines:
        key, equals, value = line.partition("=")
        key = key.rstrip().upper()
        if line[0] in _COMMENT:
            continue
        if equals:
            if record is None:
                if key == "CHARGE":
                    default_charges = _charges(value, path, number)
            elif key == "PEPMASS" and key in fields:
                run.further_precursors += 1
            else:
                fields[key] = value.strip(), number
        elif key.lstrip("\ufeff") == "BEGIN IONS":
            if record is not None:
                raise fault("the spectrum that begins here has no END IONS", begun_at)
            if peaks != mark:
                raise fault("the peaks above this line belong to no spectrum", number)
            record, fields, begun_at = Record(len(run.records)), {}, number
        elif key == "END IONS":
            if record is None:
                raise fault("END IONS comes without BEGIN IONS", number)
            record.peak_count, record.charges = peaks - mark, default_charges
            _describe(record, fields, path)
            run.records.append(record)
            record, mark = None, peaks
        else:
            raise fault(f"{line[:40]!r} is neither a peak nor a KEY=value line", number)
    if record is not None:
        raise fault("the file ends inside the spectrum that begins here", begun_at)
    if lines.peak_count != mark:
        raise fault("the last peaks belong to no spectrum", lines.line_count)
    return run


def _describe(record: Record, fields: dict[str, tuple[str, int]], path: Path) -> None:
    absent = "", 0
    record.native_id = fields.get("TITLE", absent)[0]
    scans = _FIRST_SCAN.match(fields.get("SCANS", absent)[0])
    record.scan = scans[1] if scans else scan_in(record.native_id)

    text, number = fields.get("CHARGE", absent)
    charges = _charges(text, path, number)
    text, number = fields.get("PEPMASS", absent)
    if cells := text.split(maxsplit=2):
        record.precursor_mz = number_in(cells[0].rstrip(","), "PEPMASS", path, f"line {number}")
        # A charge here is the precursor's own, and overrides CHARGE.
        if len(cells) == 2 and "+" in (cells[1][0], cells[1][-1]):
            charges = _charges(cells[1], path, number) or charges
        elif len(cells) == 3:
            charges = _charges(cells[2], path, number) or charges
    record.charges = charges or record.charges

    text, number = fields.get("RTINSECONDS", absent)
    if text:
        start = _RANGE.split(text, maxsplit=1)[0]
        record.rt_seconds = number_in(start, "RTINSECONDS", path, f"line {number}")

    # Some write the precursor's m/z before its mobility.
    if cells := fields.get("ION_MOBILITY", absent)[0].split():
        record.mobility = mobility_in(cells[-1])
    elif found := _MOBILITY.search(record.native_id):
        record.mobility = mobility_in(found[1])
    apply_filter(record, record.native_id)


def _charges(text: str, path: Path, number: int) -> str:
    try:
        return parse_charges(text)
    except ValueError as error:
        raise InputError(path, str(error), CHARGE_REMEDY, f"line {number}") from None


def write_mgf(spectra: Spectra, path: Path, *, titles: Sequence[str] | None = None) -> None:
    """Write one entry per row, with m/z to six decimals.

    SCANS is the row counted from 1, so an engine that reports the scan and one that reports the
    position agree. TITLE is the spectrum's id unless `titles` are given. Several charges are
    written as "2+ and 3+", and an unknown charge not at all.
    """
    index = spectra.index
    heads = [
        f"BEGIN IONS\nTITLE={' '.join(title.splitlines())}\nSCANS={scan}\nPEPMASS={mz:.6f}\n"
        + (f"CHARGE={charges.replace(',', '+ and ')}+\n" if charges else "")
        + (f"RTINSECONDS={rt:.4f}\n" if rt == rt else "")
        for scan, title, mz, charges, rt in zip(
            range(1, len(index) + 1),
            index["spectrum"].tolist() if titles is None else titles,
            *(index[name].tolist() for name in ("precursor_mz", "charges", "rt_seconds")),
            strict=True,
        )
    ]
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as out:
        if not heads:
            out.write("MASS=Monoisotopic\n")
        for start in range(0, len(heads), _WRITE_ROWS):
            offsets = spectra.offsets[start : start + _WRITE_ROWS + 1]
            span = slice(offsets[0], offsets[-1])
            mz_text = pa.array(np.round(spectra.mz[span], 6)).cast(pa.string())
            intensity_text = pa.array(spectra.intensity[span]).cast(pa.string())
            peaks = pc.binary_join_element_wise(mz_text, " ", intensity_text, "\n", "")
            lists = pa.LargeListArray.from_arrays(offsets - offsets[0], peaks)
            bodies = pc.binary_join(lists, "").to_pylist()
            for head, body in zip(heads[start : start + _WRITE_ROWS], bodies, strict=True):
                out.write(f"{head}{body}END IONS\n\n")
