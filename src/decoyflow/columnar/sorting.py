"""Sorting a table of any length. DuckDB sorts what does not fit in memory."""

import glob
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.columnar import spool
from decoyflow.columnar.links import run_starts
from decoyflow.columnar.spool import Spool, as_arrow, as_frame, held_or_blocks
from decoyflow.columnar.text import arrow_text
from decoyflow.io.errors import DecoyflowError

# To merge its sorted stretches DuckDB needs a buffer for each, so its need grows as a square root.
_LEAST_MB, _MB_PER_ROOT = 256, 5


def falling(
    frames: Iterable[pd.DataFrame], by: str, ties: Sequence[str] = (), within: str | None = None
) -> Spool:
    """The rows by rising `within`, then falling `by`, then those of `ties` that exist, rising."""
    held = held_or_blocks(frames)
    if isinstance(held, pd.DataFrame):
        return Spool([_in_memory(held, by, [name for name in ties if name in held], within)])
    return Spool(_on_disk(held, by, ties, within))


def _in_memory(frame: pd.DataFrame, by: str, ties: list[str], within: str | None) -> pd.DataFrame:
    """Uses up `frame`. Only the rows that tie go through the slow sort by several columns."""
    values = frame[by].to_numpy()
    if frame.shape[1] == 1:
        return pd.DataFrame({by: np.sort(values)[::-1]}, copy=False)
    order = np.argsort(values)[::-1]
    if within:
        codes, names = pd.factorize(frame[within], sort=True)
        order = order[np.argsort(codes.astype(np.min_scalar_type(len(names)))[order], stable=True)]
    if ties:
        is_first = run_starts(values[order])
        if within:
            is_first |= run_starts(codes[order])
        at = np.flatnonzero(~(is_first & np.roll(is_first, -1)))
        tied = frame[ties].take(order[at])
        keys = [arrow_text(c) if c.dtype == "str" else c.to_numpy() for _, c in tied.items()]
        batch = pa.record_batch([np.cumsum(is_first)[at], *keys], ["", *ties])
        rising = [(name, "ascending") for name in batch.column_names]
        order[at] = order[at][pc.sort_indices(batch, rising).to_numpy()]
    order = np.ascontiguousarray(order)
    columns = {name: frame.pop(name).array.take(order) for name in list(frame)}
    return pd.DataFrame(columns, copy=False)


def _on_disk(
    blocks: Iterable[pd.DataFrame], by: str, ties: Sequence[str], within: str | None
) -> Iterator[pd.DataFrame]:
    import duckdb
    import pyarrow.parquet as pq

    with tempfile.TemporaryDirectory(prefix="decoyflow-sort-") as folder:
        names: set[str] = set()
        megabytes = 0.0
        for number, block in enumerate(blocks):
            table = as_arrow(block)
            names, megabytes = names | {*table.column_names}, megabytes + table.nbytes / 1e6
            plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
            pq.write_table(table, Path(folder, f"{number}.parquet"), **plain)
        # Sorting by an expression leaves the column itself as it is, the sign of a zero included.
        keys = [f'"{within}"'] * bool(within) + [f'-"{by}"']
        keys += [f'"{name}"' for name in ties if name in names]
        config: dict[str, str | bool | int | float | list[str]] = {
            "threads": 1,
            "memory_limit": f"{max(_LEAST_MB, _MB_PER_ROOT * megabytes**0.5):.3f}MB",
            "temp_directory": str(Path(folder, "spilled")),
            "autoinstall_known_extensions": False,
            "enable_external_file_cache": False,
        }
        pattern = str(Path(glob.escape(folder), "*.parquet"))
        try:
            with duckdb.connect(config=config) as engine:
                engine.execute("SET enable_progress_bar = false")
                rows = engine.read_parquet(pattern, union_by_name=True, hive_partitioning=False)
                ordered = rows.order(", ".join(keys)).to_arrow_reader(spool.BLOCK_ROWS)
                yield from map(as_frame, ordered or ())
        except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:
            raise DecoyflowError(
                f"The matches could not be sorted in {Path(folder).parent}: "
                f"{str(error).splitlines()[0]}. Set TMPDIR to a folder with more room."
            ) from None
