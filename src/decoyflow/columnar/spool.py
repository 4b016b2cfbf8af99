"""Tables of any length: in memory while they are short, else in temporary files."""

import copy
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.columnar.text import arrow_text
from decoyflow.stats.arrays import Ints

HELD_ROWS = 2**20  # frames are joined in memory up to here
BLOCK_ROWS = 2**18  # and beyond it, into blocks of at least this size


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Moves `frames` into one, a column at a time, and empties the list.

    Text ends in one piece, since Arrow would else join the pieces at every `take`.
    """
    parts = [dict(frame.items()) for frame in [f for f in frames if len(f)] or frames[:1]]
    sizes = [len(next(iter(part.values()))) for part in parts]
    frames.clear()
    columns = {}
    for name, dtype in {name: part[name].dtype for part in parts for name in part}.items():
        pieces = [
            part.pop(name) if name in part else _blank(dtype, size)
            for part, size in zip(parts, sizes, strict=True)
        ]
        column = (pd.concat(pieces) if len(pieces) > 1 else pieces[0]).array
        is_text = column.dtype == "str"
        columns[name] = pd.array(arrow_text(pd.Series(column)), "str") if is_text else column
        del column, pieces
    pa.default_memory_pool().release_unused()
    return pd.DataFrame(columns, copy=False)


def _blank(dtype: object, size: int) -> pd.Series:
    return pd.Series(np.nan, range(size), "str" if dtype == "str" else float)


def held_or_blocks(frames: Iterable[pd.DataFrame]) -> pd.DataFrame | Iterator[pd.DataFrame]:
    """One frame if it is alone or they are short, else blocks of whole frames."""
    rest, first, rows = iter(frames), [], 0
    for frame in rest:
        first.append(frame)
        rows += len(frame)
        del frame
        if rows > HELD_ROWS and len(first) > 1:
            return _blocks(chain((first.pop(0) for _ in range(len(first))), rest))
    return stacked(first)


def _blocks(frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    waiting, rows = [], 0
    for frame in frames:
        waiting.append(frame)
        rows += len(frame)
        if rows >= BLOCK_ROWS:
            yield stacked(waiting)
            rows = 0
    if rows:
        yield stacked(waiting)


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    """NaN stays a number, which spares a scan for it on the way out and on the way back."""
    columns = (arrow_text(c) if c.dtype == "str" else c.to_numpy() for _, c in frame.items())
    return pa.table(list(columns), list(frame.columns))


def as_frame(table: pa.Table | pa.RecordBatch) -> pd.DataFrame:
    return table.to_pandas(split_blocks=True, use_threads=False)


class _Files:
    """Blocks in a folder that goes when they do. A column that a block lacks reads as NaN."""

    def __init__(self, blocks: Iterable[pd.DataFrame]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="decoyflow-rows-")
        self._last: tuple[object, pd.DataFrame] = (None, pd.DataFrame())
        self._names: list[list[str]] = []
        self.dtypes: dict[str, object] = {}
        self.starts = [0]
        for block in blocks:
            table, path = as_arrow(block), self._path(len(self._names))
            with path.open("wb") as sink, pa.ipc.new_file(sink, table.schema) as writer:
                writer.write_table(table)
            self._names.append(table.column_names)
            self.dtypes |= dict(block.dtypes)
            self.starts.append(self.starts[-1] + len(block))

    def _path(self, number: int) -> Path:
        return Path(self._folder.name, f"{number}.arrow")

    def read(self, number: int, columns: Sequence[str]) -> pd.DataFrame:
        if self._last[0] != (number, columns):
            fields = [at for at, name in enumerate(self._names[number]) if name in columns]
            options = pa.ipc.IpcReadOptions(included_fields=fields, use_threads=False)
            with self._path(number).open("rb") as source:
                frame = as_frame(pa.ipc.open_file(source, options=options).read_all())
            absent = {n: _blank(self.dtypes[n], len(frame)) for n in columns if n not in frame}
            self._last = (number, columns), frame.assign(**absent)
        return self._last[1]

    def forget(self) -> None:
        self._last = (None, pd.DataFrame())


class Spool:
    """Rows in a fixed order, to be read as often as needed. No frame given is ever split."""

    def __init__(self, frames: Iterable[pd.DataFrame]) -> None:
        held = held_or_blocks(frames)
        self._store = held if isinstance(held, pd.DataFrame) else _Files(held)
        size = self._store.starts[-1] if isinstance(self._store, _Files) else len(self._store)
        self._rows = range(size)
        self.columns: list[str] = list(self._store.dtypes.keys())

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: slice) -> Self:
        view = copy.copy(self)
        view._rows = self._rows[rows]
        return view

    def frames(self, *columns: str) -> Iterator[pd.DataFrame]:
        """At least one, each with those of `columns` that exist; by default with all."""
        store, start, stop = self._store, self._rows.start, self._rows.stop
        wanted = [name for name in self.columns if name in columns or not columns]
        if isinstance(store, pd.DataFrame):
            yield store if len(self) == len(store) else store.iloc[start:stop]
            return
        first = min(int(np.searchsorted(store.starts, start, "right")), len(store.starts) - 1) - 1
        for number in range(first, max(int(np.searchsorted(store.starts, stop)), first + 1)):
            offset = store.starts[number]
            yield store.read(number, wanted).iloc[max(start - offset, 0) : stop - offset]
        if stop == store.starts[-1]:
            store.forget()

    def arrays(self, *columns: str) -> Iterator[list[np.ndarray]]:
        """The same as arrays, which must not be written to."""
        return ([frame[name].to_numpy() for name in columns] for frame in self.frames(*columns))

    def whole(self, *columns: str) -> pd.DataFrame:
        frames = list(self.frames(*columns))
        return frames[0].reset_index(drop=True) if len(frames) == 1 else stacked(frames)

    def split(self, column: str) -> dict[int, Self]:
        """The stretch of each value of a column by which the rows are sorted."""
        starts: dict[int, int] = {}
        done = 0
        for (values,) in self.arrays(column):
            first: Ints = np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
            for value, start in zip(values[first].tolist(), first.tolist(), strict=True):
                starts.setdefault(value, done + start)
            done += len(values)
        bounds = pairwise([*starts.values(), done])
        return {value: self[low:high] for value, (low, high) in zip(starts, bounds, strict=True)}
