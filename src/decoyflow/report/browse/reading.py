"""The target rows of a results table, a stretch at a time."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

TEXT, WHOLE, NUMBER, FLAG = pa.large_string(), pa.int64(), pa.float64(), pa.bool_()
_BLOCK_BYTES = 2**23
_STRETCH_ROWS = 100_000


def read_targets(path: Path, types: Mapping[str, pa.DataType]) -> Iterator[pd.DataFrame]:
    """At least one frame, of these columns alone. One that the file lacks is "", 0, NaN or false.

    `runs` comes as their number, since the lists can be most of a file.
    """
    types = {**types, "is_decoy": FLAG}
    schema = _plain(pa.RecordBatch.from_pylist([], pa.schema(types))).schema
    batches: list[pa.RecordBatch] = []
    rows = 0
    with path.open("rb") as source:
        for batch in csv.open_csv(
            source,
            csv.ReadOptions(block_size=_BLOCK_BYTES, use_threads=False),
            csv.ParseOptions(delimiter="\t", newlines_in_values=True),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), include_missing_columns=True
            ),
        ):
            batches.append(_plain(batch))
            rows += len(batches[-1])
            if rows >= _STRETCH_ROWS:
                yield pa.Table.from_batches(batches).to_pandas(use_threads=False)
                batches, rows = [], 0
    yield pa.Table.from_batches(batches, schema).to_pandas(use_threads=False)


def _plain(batch: pa.RecordBatch) -> pa.RecordBatch:
    batch = batch.filter(pc.invert(batch["is_decoy"])).drop_columns(["is_decoy"])
    columns = {name: _filled(batch[name]) for name in batch.schema.names}
    if (runs := columns.get("runs")) is not None:
        columns["runs"] = pc.add(pc.count_substring(runs, ";"), pc.sign(pc.binary_length(runs)))
    return pa.record_batch(columns)


def _filled(column: pa.Array) -> pa.Array:
    if column.type != TEXT:
        return column.fill_null({WHOLE: 0, NUMBER: float("nan"), FLAG: False}[column.type])
    if pc.starts_with(column, "'").true_count:  # which keeps a spreadsheet from running a cell
        column = pc.replace_substring_regex(column, r"^'([=+\-@\t\r])", r"\1")
    return column.fill_null("")
