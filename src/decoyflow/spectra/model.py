"""A run's MS2 spectra as columns: the one shape that every engine searches."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.io.errors import InputError
from decoyflow.io.files import atomic
from decoyflow.stats.arrays import Floats, Ints

FORMAT_VERSION = 2  # 1 lacks the columns of UNSTATED
_GROUP_ROWS = 20_000  # part of the format: `read_some` counts on it
INDEX_TYPES = {
    "spectrum": "str",
    "native_id": "str",
    "position": "int64",
    "precursor_mz": "float64",
    "charges": "str",
    "rt_seconds": "float64",
}
# Further columns of the index, each with its value where the file does not state it.
UNSTATED = {
    "isolation_lower": np.nan,
    "isolation_upper": np.nan,
    "mobility": np.nan,
    "activation": "",
    "analyzer": "",
}
ALL_TYPES = INDEX_TYPES | {k: "str" if v == "" else "float64" for k, v in UNSTATED.items()}


def _completed(index: pd.DataFrame) -> pd.DataFrame:
    absent = {name: value for name, value in UNSTATED.items() if name not in index}
    return index.assign(**absent).astype({k: ALL_TYPES[k] for k in absent}) if absent else index


def offsets_of(counts: Ints) -> Ints:
    """Where each of several stretches starts when they are laid end to end, and then the end."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def gather(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The elements of the stretches `rows`, laid end to end, and their new offsets."""
    counts = offsets[rows + 1] - offsets[rows]
    packed = offsets_of(counts)
    return np.arange(packed[-1]) + np.repeat(offsets[rows] - packed[:-1], counts), packed


@dataclass(frozen=True, eq=False)
class Spectra:
    """Centroided spectra. Row i's peaks are ``offsets[i]:offsets[i + 1]``, by rising m/z.

    `index` has one row per spectrum: `spectrum` (our id, unique in the run), `native_id` (the
    file's id or title), `position` (from 0, among all the file's spectra), `precursor_mz`,
    `charges` ("2", "2,3", or "" when unknown) and `rt_seconds` (NaN when unknown).

    The columns of `UNSTATED` are added if absent: `isolation_lower` and `isolation_upper` (the
    window's ends, in m/z), `mobility` (1/K0 in Vs/cm², or a drift time, as the run states it), and
    `activation` and `analyzer` (named in `acquisition`).
    """

    index: pd.DataFrame
    offsets: Ints
    mz: Floats  # float64
    intensity: Floats  # float32, above 0
    source_format: str
    tolerances: dict[str, str] = field(default_factory=dict)  # the run's own, by their setting

    def __post_init__(self) -> None:
        object.__setattr__(self, "index", _completed(self.index))

    def __len__(self) -> int:
        return len(self.index)

    def peaks(self, row: int) -> tuple[Floats, Floats]:
        """One spectrum's m/z and intensity."""
        span = slice(self.offsets[row], self.offsets[row + 1])
        return self.mz[span], self.intensity[span]

    def take(self, rows: Ints) -> Self:
        """The spectra at `rows` (numbers, which may repeat, or a mask), in that order."""
        rows = np.arange(len(self))[rows]
        peaks, offsets = gather(self.offsets, rows)
        index = self.index.iloc[rows].reset_index(drop=True)
        mz, intensity = self.mz[peaks], self.intensity[peaks]
        return replace(self, index=index, offsets=offsets, mz=mz, intensity=intensity)

    def write(self, path: Path) -> None:
        """Store as Parquet, one row per spectrum."""
        import pyarrow.parquet as pq

        table = pa.Table.from_pandas(self.index, preserve_index=False)
        for name, values in ("mz", self.mz), ("intensity", self.intensity):
            table = table.append_column(name, pa.LargeListArray.from_arrays(self.offsets, values))
        about = {"source_format": self.source_format, "tolerances": self.tolerances}
        stamp = json.dumps({"format_version": FORMAT_VERSION, **about})
        table = table.replace_schema_metadata({"decoyflow": stamp})
        with atomic(path) as partial, partial.open("wb") as sink:
            pq.write_table(table, sink, use_dictionary=False, row_group_size=_GROUP_ROWS)

    @classmethod
    def read(cls, path: Path) -> Self:
        """What `write` stored."""
        return cls._of(*_read_columns(path, [*ALL_TYPES, "mz", "intensity"]))

    @classmethod
    def read_some(cls, path: Path, ids: pd.Series) -> Iterator[Self]:
        """The stored spectra with these ids, from one stretch of the file at a time."""
        named = _read_columns(path, ["spectrum"])[0]["spectrum"]
        is_wanted = np.asarray(pc.is_in(named, pa.array(ids, named.type)))
        for group, start in enumerate(range(0, len(named), _GROUP_ROWS)):
            if (own := is_wanted[start : start + _GROUP_ROWS]).any():
                table, stamp = _read_columns(path, [*ALL_TYPES, "mz", "intensity"], group)
                yield cls._of(table.filter(own), stamp)

    @classmethod
    def _of(cls, table: pa.Table, stamp: dict[str, Any]) -> Self:
        mz, intensity = (table[name].combine_chunks() for name in ("mz", "intensity"))
        return cls(
            _index_of(table.drop_columns(["mz", "intensity"])),
            offsets_of(mz.value_lengths().to_numpy()),
            mz.flatten().to_numpy(),
            intensity.flatten().to_numpy(),
            stamp["source_format"],
            stamp.get("tolerances", {}),
        )

    @staticmethod
    def read_index(path: Path) -> pd.DataFrame:
        """The `index` of stored spectra, without reading their peaks."""
        return _index_of(_read_columns(path, list(ALL_TYPES))[0])

    @staticmethod
    def read_format(path: Path) -> str:
        """The `source_format` of stored spectra."""
        return _read_columns(path, [])[1]["source_format"]

    @staticmethod
    def read_tolerances(path: Path) -> dict[str, str]:
        """The `tolerances` of stored spectra."""
        return _read_columns(path, [])[1].get("tolerances", {})


def _index_of(table: pa.Table) -> pd.DataFrame:
    return _completed(table.to_pandas()).astype(ALL_TYPES)


def _read_columns(
    path: Path, columns: list[str], group: int | None = None
) -> tuple[pa.Table, dict[str, Any]]:
    import pyarrow.parquet as pq

    remedy = "Delete it and run the same command again."
    try:
        with path.open("rb") as source:
            stored = pq.ParquetFile(source)
            stamp = json.loads((stored.schema_arrow.metadata or {}).get(b"decoyflow", b"{}"))
            if "source_format" not in stamp:
                raise InputError(path, "this is no file of stored spectra", remedy)
            if stamp["format_version"] > FORMAT_VERSION:
                raise InputError(path, "a newer release stored these spectra", "Upgrade decoyflow.")
            if stamp["format_version"] == 1:
                columns = [name for name in columns if name not in UNSTATED]
            if group is not None:
                return stored.read_row_group(group, columns), stamp
            return stored.read(columns), stamp
    except pa.ArrowInvalid as error:
        raise InputError(path, "the stored spectra are damaged", remedy) from error
