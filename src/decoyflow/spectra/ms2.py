"""The ms2 text format: an S line per scan, a Z line per charge, then the peaks."""

import re
from pathlib import Path

from decoyflow.chemistry.elements import PROTON
from decoyflow.io.errors import InputError
from decoyflow.spectra.acquisition import activation_of
from decoyflow.spectra.lines import DAMAGED, PeakLines, number_in
from decoyflow.spectra.records import CHARGE_REMEDY, RawRun, Record, parse_charges

_SAME_PRECURSOR_MZ = 0.05  # old converters round masses, the proton's included
_START = re.compile(r"\s*(H[ \t]+[A-Za-z]|S[ \t]+\d+[ \t]+\d+[ \t]+\d)")


def sniff(head: str) -> bool:
    # SQT results have the same H and S lines, and then M lines.
    return bool(_START.match(head)) and not re.search(r"^(M\s|H\s+SQTGenerator)", head, re.M)


def read(path: Path) -> RawRun:
    """The precursor's m/z comes from the first Z line, which may be more exact than the S line."""
    lines = PeakLines(path)
    run = RawRun(mz=lines.mz, intensity=lines.intensity)
    starts: list[int] = []
    with_further = set()
    for number, line, peaks in lines:
        kind, *cells = line.split()
        place = f"line {number}"
        if kind == "H" or kind[0] == "#":
            continue
        if kind == "S" and len(cells) >= 3 and cells[0].isdecimal():
            if peaks and not starts:
                raise InputError(path, "the peaks above belong to no spectrum", DAMAGED, place)
            scan = cells[0].lstrip("0") or "0"
            mz = number_in(cells[2], "the precursor m/z", path, place)
            run.records.append(Record(len(starts), f"scan={scan}", scan, mz))
            starts.append(peaks)
        elif starts and kind == "Z" and len(cells) >= 2:
            if not _add_charge(run.records[-1], cells, path, place):
                with_further.add(len(starts))
        elif starts and kind in ("I", "D"):
            if len(cells) > 1 and cells[0].lower() in ("rtime", "rettime"):
                run.records[-1].rt_seconds = 60 * number_in(cells[1], "the time", path, place)
            elif len(cells) > 1 and cells[0] == "ActivationType":
                run.records[-1].activation = activation_of(cells[1:])
        else:
            raise InputError(path, f"{line[:40]!r} is no line of an ms2 file", DAMAGED, place)
    if lines.peak_count and not starts:
        raise InputError(path, "it has peaks but no S line", DAMAGED)
    if starts and _ends_early(lines.tail):
        raise InputError(path, "the last spectrum is cut off", DAMAGED, f"line {lines.line_count}")
    for record, start, end in zip(
        run.records, starts, [*starts[1:], lines.peak_count], strict=False
    ):
        record.peak_count = end - start
    run.further_precursors = len(with_further)
    return run


def _add_charge(record: Record, cells: list[str], path: Path, place: str) -> bool:
    """Take a Z line, unless it describes another precursor than the earlier ones."""
    try:
        charge = int(parse_charges(cells[0]) or 0)
    except ValueError as error:
        raise InputError(path, str(error), CHARGE_REMEDY, place) from None
    protonated = number_in(cells[1], "the mass", path, place)
    if charge and protonated > 0:
        mz = (protonated - PROTON) / charge + PROTON
        if not record.charges:
            record.precursor_mz = mz
        elif abs(mz - record.precursor_mz) > _SAME_PRECURSOR_MZ:
            return False
    record.charges = parse_charges(f"{record.charges},{charge}")
    return True


def _ends_early(tail: str) -> bool:
    """The format has no end mark, but a cut within a line shows.

    That line has no newline, and is no peak, or lacks decimals that all the peaks above it have.
    """
    *above, last = tail.split("\n")
    if not last.strip():
        return False
    if not last.lstrip()[0].isdigit():
        return True
    peaks = [line.split() for line in [*above[1:], last] if line[:1].isdigit()]
    decimals = [len(cells[1].partition(".")[2]) for cells in peaks]
    return len(decimals) > 20 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
