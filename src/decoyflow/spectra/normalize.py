"""From a reader's records to searchable spectra: checks, tidy peaks and one id each."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import CONVERT, DIA_REMEDY
from decoyflow.spectra.model import ALL_TYPES, Spectra, offsets_of
from decoyflow.spectra.records import RawRun, Record, parse_charges
from decoyflow.stats.arrays import Floats

MAX_ISOLATION_WIDTH = 10.0
MAX_MZ = 100_000.0


def profile_error(path: Path, place: str | None = None) -> InputError:
    remedy = "Pick the peaks first. " + CONVERT.replace("Convert it", "Convert the raw file")
    return InputError(path, "the MS2 spectra are in profile mode", remedy, place)


def normalize(raw: RawRun, source_format: str, path: Path, notes: Notes) -> Spectra:
    records = raw.records
    mz = np.concatenate([np.empty(0), *raw.mz])
    intensity = np.concatenate([np.empty(0, np.float32), *raw.intensity], dtype=np.float32)
    raw.mz.clear()
    raw.intensity.clear()
    if _looks_like_profile(mz):
        raise profile_error(path)
    _refuse_dia(records, path)

    counts = np.array([record.peak_count for record in records], dtype=np.int64)
    owner = np.repeat(np.arange(len(records), dtype=np.int32), counts)
    usable = (mz > 0) & (mz < MAX_MZ) & (intensity > 0) & np.isfinite(intensity)
    if not usable.all():
        mz, intensity, owner = mz[usable], intensity[usable], owner[usable]
        counts = np.bincount(owner, minlength=len(records))
    if np.any((mz[1:] < mz[:-1]) & (owner[1:] == owner[:-1])):
        order = np.lexsort((intensity, mz, owner))
        mz, intensity = mz[order], intensity[order]

    columns = {name: [getattr(record, name) for record in records] for name in list(ALL_TYPES)[1:]}
    index = pd.DataFrame({"spectrum": _ids(records, source_format), **columns}).astype(ALL_TYPES)
    spectra = Spectra(index, offsets_of(counts), mz, intensity, source_format)
    spectra, merged = _merge_charge_copies(spectra, records)

    has_precursor = ((index["precursor_mz"] > 0) & (index["precursor_mz"] < MAX_MZ)).to_numpy()
    if len(records) and not has_precursor.any():
        raise InputError(
            path, "no spectrum states its precursor's m/z", "Convert the raw file again, to mzML."
        )
    keep = has_precursor & (counts > 0)
    _report(raw, len(records) - int(keep.sum()), len(merged), path, notes)
    keep[merged] = False
    return spectra if keep.all() else spectra.take(np.flatnonzero(keep))


def _report(raw: RawRun, dropped: int, merged: int, path: Path, notes: Notes) -> None:
    total = len(raw.records)
    if dropped == total:
        notes.warn(
            "blank-run",
            f"{path.name} holds no MS2 spectrum with peaks.",
            "Leave it out if it is a blank; otherwise convert it again, with its MS2 scans.",
        )
    elif dropped:
        notes.warn(
            "unusable-spectra",
            f"{path.name}: {dropped:,} of {total:,} MS2 spectra have no peaks or no precursor, "
            "and are left out.",
            "If they are many, check the conversion.",
        )
    if merged:
        notes.info(
            "charge-copies",
            f"{path.name}: {merged:,} entries repeat a scan under another charge. "
            "Each such scan is searched as one spectrum with several candidate charges.",
        )
    if raw.further_precursors:
        notes.warn(
            "several-precursors",
            f"{path.name}: {raw.further_precursors:,} spectra list several precursors, "
            "of which the first is searched.",
            "To search them all, write each precursor as a spectrum of its own.",
        )


def _ids(records: list[Record], source_format: str) -> list[str]:
    """The scan number; else the native id, or in MGF the position. Repeats get _2, _3, ..."""
    scans = [record.scan for record in records]
    if source_format == "mzml":
        # Scan numbers restart in each function of a Waters file.
        seen = Counter(scans)
        ids = [r.scan if r.scan and seen[r.scan] == 1 else r.native_id for r in records]
    else:
        ids = scans
    if not any(ids):
        return [str(record.position + 1) for record in records]
    ids = [name or f"index={record.position}" for name, record in zip(ids, records, strict=True)]
    taken = set(ids)
    if len(taken) < len(ids):
        copies: Counter[str] = Counter()
        for row, name in enumerate(ids):
            copies[name] += 1
            if copies[name] > 1:
                while f"{name}_{copies[name]}" in taken:
                    copies[name] += 1
                ids[row] = f"{name}_{copies[name]}"
    return ids


def _merge_charge_copies(spectra: Spectra, records: list[Record]) -> tuple[Spectra, list[int]]:
    """Give a scan's first entry the charges of its copies, so that one match survives per scan.

    A copy has the same scan, precursor and peaks, and other charges. Also returns their rows.
    """
    first: dict[str, int] = {}
    charges = [record.charges for record in records]
    merged = []
    for row, record in enumerate(records):
        original = first.setdefault(record.scan, row)
        if (
            original != row
            and record.scan
            and charges[original]
            and record.charges
            and set(record.charges.split(",")).isdisjoint(charges[original].split(","))
            and abs(record.precursor_mz - records[original].precursor_mz) < 0.01
            and np.array_equal(spectra.peaks(row)[0], spectra.peaks(original)[0])
        ):
            charges[original] = parse_charges(f"{charges[original]},{record.charges}")
            merged.append(row)
    if merged:
        spectra = replace(spectra, index=spectra.index.assign(charges=pd.array(charges, "str")))
    return spectra, merged


def _looks_like_profile(mz: Floats) -> bool:
    """Whether most points lie on a fine, even grid, as samples do and picked peaks do not."""
    middle = len(mz) // 2
    gaps = np.diff(
        np.nan_to_num(mz[max(0, middle - 100_000) : middle + 100_000], posinf=0, neginf=0)
    )
    if len(gaps) < 100:
        return False
    even = (gaps[1:] > 0) & (gaps[1:] < 0.15) & (np.abs(np.diff(gaps)) < 0.2 * gaps[1:])
    return bool(even.mean() > 0.5)


def _refuse_dia(records: list[Record], path: Path) -> None:
    """DIA shows as wide windows, or as evenly spaced precursors that come round again and again."""
    widths = np.array([r.isolation_upper - r.isolation_lower for r in records]).round(6)
    targets = np.unique(np.round([r.precursor_mz for r in records if r.precursor_mz > 0], 2))
    steps = np.diff(targets)
    if np.count_nonzero(widths >= MAX_ISOLATION_WIDTH) > len(records) / 2:
        sign = f"most isolation windows are {np.nanmedian(widths):g} m/z wide or more"
    elif (
        10 <= len(targets) <= len(records) / 5
        and np.mean(np.abs(steps - np.median(steps)) < 0.025) > 0.8
    ):
        sign = f"the same {len(targets)} evenly spaced precursors are isolated over and over"
    else:
        return
    raise InputError(path, f"this is a data-independent (DIA) run: {sign}", DIA_REMEDY)
