"""Comparing two runs' tables, of which one may be known only by its fingerprint."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from decoyflow.io.files import sha256
from decoyflow.provenance.records import BINS, Fingerprint
from decoyflow.stats.arrays import Floats, Hashes
from decoyflow.stats.hashing import hash_text, mix

# Two numbers agree if |a - b| <= ABSOLUTE + RELATIVE * |a|.
RELATIVE, ABSOLUTE = 1e-4, 1e-6
# What makes an accepted row the same row.
KEYS = {
    "psms.tsv": ("run", "spectrum", "charge", "peptide", "proteins"),
    "peptides.tsv": ("peptide", "proteins"),
    "proteins.tsv": ("proteins",),
}
_NUMBERS = ("score", "p_value", "q_value", "pep")
_FLAGS = ("is_decoy", "accepted")


def _accepted(path: Path, fdr: float) -> Iterator[tuple[Hashes, pd.DataFrame]]:
    """The accepted targets, a block at a time: their keys and their numbers."""
    header = pd.read_csv(path, sep="\t", nrows=0).columns
    kinds = ((KEYS[path.name], pa.large_string()), (_NUMBERS, pa.float64()), (_FLAGS, pa.bool_()))
    types = {name: kind for names, kind in kinds for name in names if name in header}
    with path.open("rb") as raw:
        for block in arrow_csv.open_csv(
            raw,
            arrow_csv.ReadOptions(use_threads=False, block_size=2**22),
            arrow_csv.ParseOptions(delimiter="\t", newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=types, include_columns=list(types)),
        ):
            ok = block["accepted"] if "accepted" in types else pc.less_equal(block["q_value"], fdr)
            frame = block.filter(pc.and_not(ok, block["is_decoy"])).to_pandas()
            keys = np.zeros(len(frame), np.uint64)
            for name in (name for name in KEYS[path.name] if name in types):
                keys = mix(hash_text(frame[name]), keys)
            yield keys, frame[[name for name in _NUMBERS if name in types]]


def fingerprint(path: Path, fdr: float, count: int | None = None) -> Fingerprint:
    """Reading ends once `count` accepted rows are found. The best come first, so that is soon."""
    total, rows = 0, np.zeros(BINS, np.int64)
    sums: dict[str, Floats] = {}
    for keys, numbers in _accepted(path, fdr):
        bins = (keys % np.uint64(BINS)).astype(np.intp)
        total = (total + int(keys.sum())) % 2**64
        rows += np.bincount(bins, minlength=BINS)
        for name in numbers:
            values = np.nan_to_num(numbers[name].to_numpy(), posinf=0, neginf=0)
            both = [np.bincount(bins, each, BINS) for each in (values, np.abs(values))]
            sums[name] = sums.get(name, 0) + np.array(both, np.float64)
        if rows.sum() == count:
            break
    return Fingerprint(
        sha256=sha256(path),
        accepted=int(rows.sum()),
        accepted_set=f"{total:016x}",
        bin_rows=rows.tolist(),
        bin_sums={name: both[0].tolist() for name, both in sums.items()},
        bin_magnitudes={name: both[1].tolist() for name, both in sums.items()},
    )


def compare(recorded: Fingerprint, original: Path, new: Path, fdr: float) -> tuple[bool, str]:
    """Whether `new` agrees with the fingerprint `recorded`, and a sentence on how.

    If `original` is the recorded file, numbers are compared row by row, else by their sums.
    """
    if not new.exists():
        return False, "was not written"
    found = fingerprint(new, fdr)
    count = f"{found.accepted:,} accepted"
    at_hand = original.is_file() and sha256(original) == recorded.sha256
    if (found.accepted, found.accepted_set) != (recorded.accepted, recorded.accepted_set):
        text = f"the accepted set differs: {count}, against {recorded.accepted:,} recorded"
        if at_hand:
            before, after = (_rows(path, fdr).index for path in (original, new))
            text += f" ({len(before.difference(after)):,} lost, "
            text += f"{len(after.difference(before)):,} gained)"
        return False, text
    if found.sha256 == recorded.sha256:
        return True, f"identical, {count}"
    apart = _rows_apart(original, new, fdr) if at_hand else _sums_apart(recorded, found)
    how = "row by row" if at_hand else "by sums, since the original table is not beside the lock"
    if apart:
        return False, f"the same {count}, but numbers differ in {', '.join(apart)} ({how})"
    return True, f"the same {count}, with numbers within the tolerance ({how})"


def _rows(path: Path, fdr: float) -> pd.DataFrame:
    blocks = [numbers.set_axis(keys) for keys, numbers in _accepted(path, fdr)]
    return pd.concat(blocks or [pd.DataFrame()]).sort_index(kind="stable")


def _rows_apart(original: Path, new: Path, fdr: float) -> list[str]:
    before, after = _rows(original, fdr), _rows(new, fdr)
    return [
        name
        for name in before
        if name not in after
        or not np.allclose(after[name], before[name], RELATIVE, ABSOLUTE, equal_nan=True)
    ]


def _sums_apart(recorded: Fingerprint, found: Fingerprint) -> list[str]:
    """Each sum may move by as much as all its terms may."""
    return [
        name
        for name, sums in recorded.bin_sums.items()
        if name not in found.bin_sums.keys() & recorded.bin_magnitudes
        or np.any(
            np.abs(np.subtract(found.bin_sums[name], sums))
            > ABSOLUTE * np.array(recorded.bin_rows)
            + RELATIVE * np.array(recorded.bin_magnitudes[name])
        )
    ]
