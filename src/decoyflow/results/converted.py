"""`decoyflow convert`: results of any format as one PSM table."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from decoyflow.columnar.psms import COLUMNS, PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results


def read_as_one(
    paths: Sequence[Path], decoy_paths: Sequence[Path], settings: ReadingSettings
) -> PsmTable:
    """Every match of every rank. Rows of several engines are told apart by `engines`."""
    tables = load_results(paths, settings, Notes(), decoy_paths=decoy_paths, need_decoys=False)
    frames = [table.frame for table in tables]
    if len(tables) > 1:
        frames = [table.frame.assign(engines=table.origin.engine) for table in tables]
    if not frames:
        raise DecoyflowError(f"{paths[0]}: there are no matches. Check the search that wrote it.")
    frame = pd.concat(frames)
    return tables[0].with_frame(frame[[*COLUMNS, *frame.columns.drop(list(COLUMNS))]])


def convert_results(
    paths: Sequence[Path], decoy_paths: Sequence[Path], settings: ReadingSettings, out: Path
) -> int:
    """Write TSV or Parquet, by the suffix of `out`, and return the number of rows."""
    if out.suffix.lower() not in (".tsv", ".txt", ".parquet"):
        raise InputError(out, "the format to write is unknown", "End it in .tsv or .parquet.")
    table = read_as_one(paths, decoy_paths, settings)
    if out.suffix.lower() == ".parquet":
        table.write(out)
    else:
        write_table(out, table.frame)
    return len(table.frame)
