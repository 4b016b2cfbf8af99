"""Another program's Parquet file, seen as if it were a delimited table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head

if TYPE_CHECKING:
    import pyarrow.parquet as pq

_MARK = "PAR1"


def is_parquet(path: Path) -> bool:
    return read_head(path, len(_MARK)) == _MARK


@contextmanager
def opened(path: Path) -> Iterator["pq.ParquetFile"]:
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as source:
            yield pq.ParquetFile(source)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(
            path, "the Parquet data are damaged, gzipped or cut off", "Make or copy it again."
        ) from error


def table_head(path: Path, characters: int = 2**18) -> str:
    """The start of a file as text. That of a Parquet file is a line of its columns' names."""
    if not is_parquet(path):
        return read_head(path, characters)
    with opened(path) as file:
        return "\t".join(file.schema_arrow.names)


def read_parquet(
    path: Path, is_text: Callable[[str], bool], is_unwanted: Callable[[str], bool]
) -> pd.DataFrame:
    """Text and float64 columns, with rows numbered from 1. A list of texts is joined by tabs."""
    columns = {}
    with opened(path) as file:
        table = file.read([name for name in file.schema_arrow.names if not is_unwanted(name)])
        table.validate(full=True)
        for name, cells in zip(table.column_names, table.columns, strict=True):
            is_list = pa.types.is_list(cells.type) or pa.types.is_large_list(cells.type)
            if is_text(name) and is_list:
                cells = pc.binary_join(cells.cast(pa.list_(pa.string())), "\t")
            if is_text(name) or cells.type in (pa.string(), pa.large_string()):
                columns[name] = pd.array(cells.cast(pa.large_string()).fill_null(""), dtype="str")
            elif pa.types.is_primitive(cells.type) and not pa.types.is_temporal(cells.type):
                columns[name] = cells.cast(pa.float64(), safe=False).to_numpy()
    return pd.DataFrame(columns, index=np.arange(len(table)) + 1)
