"""Columns as the page stores them. scripts/data.js reads each when it is first needed."""

import base64
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

_WHOLE = ("uint8", "int8", "uint16", "int16", "int32")


class Column(NamedTuple):
    """`kind` names a JavaScript typed array, whose bytes `text` has in base64, or is "JSON".
    The text cannot end an HTML comment."""

    kind: str
    text: str


Packed = dict[str, Column]  # by "table.column"


def pack(table: str, frame: pd.DataFrame) -> Packed:
    """A categorical column becomes its codes, and `NAME_words`."""
    packed = {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
            packed[f"{table}.{name}_words"] = _words(column.cat.categories.tolist())
            column = column.cat.codes
        is_text = not pd.api.types.is_numeric_dtype(column)
        packed[f"{table}.{name}"] = _words(column.tolist()) if is_text else _numbers(column)
    return packed


def _words(words: list[str]) -> Column:
    text = json.dumps(words, separators=(",", ":"), ensure_ascii=False)
    return Column("JSON", text.replace("<", "\\u003c").replace(">", "\\u003e"))


def _numbers(column: pd.Series) -> Column:
    values, kind = column.to_numpy(), "float32"
    if values.dtype.kind == "f":
        values = np.clip(values, -3e38, 3e38)
    else:
        low, high = values.min(initial=0), values.max(initial=0)
        kind = next(k for k in _WHOLE if np.iinfo(k).min <= low and high <= np.iinfo(k).max)
    data = values.astype(np.dtype(kind).newbyteorder("<")).tobytes()
    return Column(f"{kind.title()}Array", base64.b64encode(data).decode())


def size(packed: Packed) -> int:
    return sum(len(column.text.encode("utf-8", "replace")) for column in packed.values())


def fitting(first: Callable[[int], Packed], rows: int, most_bytes: int) -> tuple[int, Packed]:
    """About as many of the `first` rows as fit, and their number."""
    while (taken := size(packed := first(rows))) > most_bytes and rows:
        rows = max(int(0.98 * rows * most_bytes / taken), 0)
    return rows, packed
