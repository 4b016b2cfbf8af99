"""Tables as TSV that is safe in a spreadsheet, or as exact Parquet, written a chunk at a time."""

import json
import operator
from collections.abc import Container, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from decoyflow.columnar.numerals import spell_numbers
from decoyflow.columnar.text import text_bytes
from decoyflow.io.files import atomic

FORMAT_VERSION = 1
CHUNK_ROWS = 2**16
_TEXT = pa.large_string()
_STARTS_FORMULA = np.isin(np.arange(256), list(b"=+-@\t\r"))
_TRUTHS = pa.array(["false", "true"], _TEXT)
_SMALL_NUMBERS = pa.array(np.arange(1024)).cast(_TEXT)
_UNQUOTED = arrow_csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")


def chunks(rows: int) -> Iterator[slice]:
    """Slices that cover `rows`; one at least, so that an empty table keeps its header."""
    return (slice(start, start + CHUNK_ROWS) for start in range(0, max(rows, 1), CHUNK_ROWS))


def write_table(
    path: Path, frames: pd.DataFrame | Iterable[pd.DataFrame], *, unguarded: Container[str] = ()
) -> None:
    """Write one table from one frame or its consecutive chunks. The suffix picks the format.

    The columns `unguarded` are known to hold no formula, and get no apostrophe.
    """
    if isinstance(frames, pd.DataFrame):
        whole = frames
        frames = (whole.iloc[rows] for rows in chunks(len(whole)))
    tables = (pa.Table.from_pandas(frame, preserve_index=False, nthreads=1) for frame in frames)
    first = next(tables)
    with atomic(path) as partial, partial.open("wb") as sink:
        if path.suffix.lower() == ".parquet":
            import pyarrow.parquet as pq

            stamp = {"decoyflow": json.dumps({"format_version": FORMAT_VERSION})}
            with pq.ParquetWriter(sink, first.schema.with_metadata(stamp)) as writer:
                for table in chain([first], tables):
                    writer.write_table(table)
        else:
            header = _quoted(_as_text(pa.array(first.column_names, _TEXT)))
            sink.write(("\t".join(header.to_pylist()) + "\n").encode())
            for table in chain([first], tables):
                if len(table):
                    _write_lines(sink, table, unguarded)


def _join(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    texts = (pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in parts)
    return pc.binary_join_element_wise(*texts, pa.scalar(separator, _TEXT))


def _as_text(column: pa.Array, *, guard: bool = True) -> pa.Array:
    """Text that a spreadsheet would run gets a leading apostrophe."""
    if pa.types.is_boolean(column.type):
        text = _TRUTHS.take(column.cast(pa.uint8()))
    elif pa.types.is_integer(column.type) and _are_small(column):
        text = _SMALL_NUMBERS.take(column)
    else:
        text = column.cast(_TEXT)
    text = text.fill_null("") if text.null_count else text
    if pa.types.is_primitive(column.type) or not guard:
        return text
    data, offsets = text_bytes(text)
    if len(data) and _STARTS_FORMULA.take(data.take(offsets, mode="clip")).any():
        text = pc.replace_substring_regex(text, r"^([=+\-@\t\r])", r"'\1")
    return text


def _are_small(numbers: pa.Array) -> bool:
    low, high = pc.min_max(numbers).as_py().values()
    return low is not None and low >= 0 and high < len(_SMALL_NUMBERS)


def _floats_as_text(column: pa.Array, earlier: list[tuple[np.ndarray, pa.Array]]) -> pa.Array:
    """Spelling floats is slow, so equal neighbours and equal columns are spelled once."""
    values = column.to_numpy(zero_copy_only=False)
    bits = values.view(np.int64)
    for other, text in earlier:
        if np.array_equal(bits, other):
            return text
    is_new = np.append(True, bits[1:] != bits[:-1])
    if np.count_nonzero(is_new) < 0.7 * len(bits):
        text = _as_text(spell_numbers(values[is_new]), guard=False).take(np.cumsum(is_new) - 1)
    else:
        text = _as_text(spell_numbers(values), guard=False)
    earlier.append((bits, text))
    return text


def _quoted(text: pa.Array) -> pa.Array:
    """Quotes around the cells that need them."""
    data, _ = text_bytes(text)
    if data.min(initial=255) > ord('"') or not ((data <= ord("\r")) | (data == ord('"'))).any():
        return text
    needs_quotes = pc.match_substring_regex(text, '["\t\r\n]')
    return pc.if_else(needs_quotes, _join('"', pc.replace_substring(text, '"', '""'), '"'), text)


def _write_lines(sink: IO[bytes], table: pa.Table, unguarded: Container[str]) -> None:
    floats: list[tuple[np.ndarray, pa.Array]] = []
    batch = table.combine_chunks().to_batches()[0]
    cells = [
        _floats_as_text(column, floats)
        if column.type == pa.float64()
        else _as_text(column, guard=name not in unguarded)
        for name, column in zip(batch.column_names, batch.columns, strict=True)
    ]
    kinds = zip(cells, batch.schema.types, strict=True)
    quoted = [text if pa.types.is_primitive(kind) else _quoted(text) for text, kind in kinds]
    if all(map(operator.is_, quoted, cells)):
        arrow_csv.write_csv(pa.table(cells, table.column_names), sink, _UNQUOTED)
    else:  # Arrow could only quote every cell
        quoted[-1] = _join(quoted[-1], "\n")
        sink.write(text_bytes(_join(*quoted, separator="\t"))[0].data)
