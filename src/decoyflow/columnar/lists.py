"""Column operations on lists that are written as ``a;b;c``."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.stats.arrays import Ints

_TEXT = pa.large_string()


def split(lists: pd.Series) -> tuple[Ints, pd.Series]:
    """Each item's row, and the items."""
    nested = pc.split_pattern(pa.chunked_array(pa.array(lists, _TEXT)).combine_chunks(), ";")
    return pc.list_parent_indices(nested).to_numpy(), pd.Series(nested.flatten(), dtype="str")


def join(row: Ints, code: Ints, names: pd.Series, rows: int) -> pd.Series:
    """For each of `rows` rows, the distinct names that its codes stand for, in the codes' order."""
    row, code = np.divmod(distinct(row.astype(np.int64) * len(names) + code), max(len(names), 1))
    offsets = np.concatenate(([0], np.cumsum(np.bincount(row, minlength=rows))))
    items = pa.chunked_array(pa.array(names, _TEXT)).combine_chunks().take(code)
    nested = pa.LargeListArray.from_arrays(offsets, items)
    return pd.Series(pc.binary_join(nested, pa.scalar(";", _TEXT)), dtype="str")


def distinct(values: Ints) -> Ints:
    """The distinct values, sorted. Several times faster than `np.unique`, which hashes."""
    values = np.sort(values)
    return values[np.diff(values, prepend=values[:1] - 1) != 0]
