"""Result files of any format in, one PSM table for each engine out.

`load_results` does it all in one process. The workflow spreads the same steps over jobs:
`read_file` and `census` for each file, `reconcile` once, and `conform` for each stored table.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from decoyflow.chemistry.notation import NotationError
from decoyflow.columnar.psms import COLUMNS, OPTIONAL, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import get_format
from decoyflow.readers.census import census
from decoyflow.readers.detection import detect_format
from decoyflow.readers.pairs import join_pair
from decoyflow.readers.precursors import kept_apart
from decoyflow.readers.reconcile import conform, reconcile
from decoyflow.readers.tabulate import tabulate


def read_file(
    path: Path,
    settings: ReadingSettings,
    notes: Notes,
    *,
    decoys: Path | None = None,
    format: str | None = None,
) -> list[PsmTable]:
    """Every match in one file, a table for each engine. `decoys` is its separate decoy search."""
    name = format or detect_format(path, settings)
    tables = [tabulate(raw, path, settings, notes) for raw in _read(path, settings, notes, name)]
    if decoys is not None:
        if decoys.resolve() == path.resolve():
            raise InputError(path, "it is given as its own decoy search", "Give the decoy search.")
        halves = {
            raw.engine: tabulate(raw, decoys, settings, notes, decoys=True)
            for raw in _read(decoys, settings, notes, format)
        }
        engines = [table.origin.engine for table in tables]
        if set(engines) != halves.keys():
            raise InputError(
                decoys,
                f"it comes from {', '.join(halves)}, but {path} from {', '.join(engines)}",
                "Decoy results pair with the result files in the order given.",
            )
        tables = [
            join_pair(table, halves[table.origin.engine], path, decoys, notes) for table in tables
        ]
    frames = (kept_apart(t.frame, path, notes, several=t.several_precursors) for t in tables)
    tables = [replace(t, frame=f, format=name) for t, f in zip(tables, frames, strict=True)]
    if all(table.frame.empty and not table.fragment for table in tables):
        notes.warn("no-matches", f"{path} holds no match.", "Check that this run is a blank.")
    pa.default_memory_pool().release_unused()
    return list(tables)


def _read(
    path: Path, settings: ReadingSettings, notes: Notes, format: str | None
) -> list[RawResults]:
    name = format or detect_format(path, settings)
    try:
        results = get_format(name).read(path, settings, notes)
    except NotationError as error:
        cause = f"the number in a peptide's '{error.piece}' is no known modification"
        remedy = "Write a mass with its sign and in brackets, as in M[+15.9949]."
        raise InputError(path, cause, remedy) from None
    pa.default_memory_pool().release_unused()
    return results


def load_results(
    paths: Sequence[Path],
    settings: ReadingSettings,
    notes: Notes,
    *,
    decoy_paths: Sequence[Path] = (),
    need_decoys: bool = True,
) -> list[PsmTable]:
    """All files as one table for each engine, the engines in the order first met."""
    if not paths:
        raise DecoyflowError("No result file was given. Name at least one.")
    if decoy_paths and len(decoy_paths) != len(paths):
        raise DecoyflowError(
            f"There are {len(paths)} result files but {len(decoy_paths)} decoy result files. "
            "Give one decoy search for each, in the same order."
        )
    files = [
        read_file(path, settings, notes, decoys=decoy_paths[number] if decoy_paths else None)
        for number, path in enumerate(paths)
    ]
    censuses = [census(tables, path) for tables, path in zip(files, paths, strict=True)]
    plans = reconcile(censuses, settings, notes, need_decoys=need_decoys)
    engines: dict[str, list[PsmTable]] = {}
    for plan in plans:
        for table in conform(files.pop(0), plan):
            engines.setdefault(table.origin.engine, []).append(table)
    return [stacked(tables) for tables in engines.values()]


def stacked(tables: list[PsmTable]) -> PsmTable:
    if len(tables) == 1:
        return tables[0]
    frame = pd.concat([table.frame for table in tables], ignore_index=True)
    order = [name for name in COLUMNS + OPTIONAL if name in frame] + tables[0].features
    origin = replace(
        tables[0].origin,
        version=", ".join(sorted({table.origin.version for table in tables} - {""})),
        database=", ".join(sorted({table.origin.database for table in tables} - {""})),
    )
    return PsmTable(frame[order], origin)
