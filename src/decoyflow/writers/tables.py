"""Tables as TSV that is safe in a spreadsheet, or as exact Parquet, written a chunk at a time."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.files import atomic

FORMAT_VERSION = 1
CHUNK_ROWS = 2**17
_TEXT = pa.large_string()
_FORMULA_STARTS = np.frombuffer(b"=+-@\t\r", np.uint8)


def chunks(rows: int) -> Iterator[slice]:
    """Slices that cover `rows`; one at least, so that an empty table keeps its header."""
    return (slice(start, start + CHUNK_ROWS) for start in range(0, max(rows, 1), CHUNK_ROWS))


def write_table(path: Path, frames: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write one table from one frame or its consecutive chunks. The suffix picks the format."""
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
            header = _cells(pa.array(first.column_names, _TEXT))
            sink.write(("\t".join(header.to_pylist()) + "\n").encode())
            for table in chain([first], tables):
                if len(table):
                    sink.write(_lines(table))


def _join(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    texts = (pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in parts)
    return pc.binary_join_element_wise(*texts, pa.scalar(separator, _TEXT))


def _bytes(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The characters of all cells, and where each cell starts."""
    _, offset_buffer, data = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(text) + 1, 8 * text.offset)
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def _cells(column: pa.Array) -> pa.Array:
    """A column as text. Text that a spreadsheet would run gets a leading apostrophe."""
    text = pc.fill_null(column.cast(_TEXT), "")
    if pa.types.is_primitive(column.type):
        return text
    data, offsets = _bytes(text)
    if np.isin(data[offsets[:-1][np.diff(offsets) > 0]], _FORMULA_STARTS).any():
        text = pc.replace_substring_regex(text, r"^([=+\-@\t\r])", r"'\1")
    if ((data < 14) | (data == ord('"'))).any():
        quoted = _join('"', pc.replace_substring(text, '"', '""'), '"')
        text = pc.if_else(pc.match_substring_regex(text, '["\t\r\n]'), quoted, text)
    return text


def _lines(table: pa.Table) -> memoryview:
    cells = [_cells(column.combine_chunks()) for column in table.columns]
    cells[-1] = _join(cells[-1], "\n")
    return _bytes(_join(*cells, separator="\t"))[0].data
