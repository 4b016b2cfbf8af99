"""Result files of any format in, one PSM table for each engine out.

`Loaded` does it all in one process. The workflow spreads the same steps over jobs:
`read_file` and `census` for each file, `reconcile` once, and `conform` for each stored table.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import pyarrow as pa

from decoyflow.chemistry.notation import NotationError
from decoyflow.columnar import spool
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.columnar.shelf import Shelf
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
from decoyflow.readers.runs import joined, share_runs, whole_runs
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


class Loaded:
    """Result files, read and reconciled. Gives tables by engine, for some whole runs at a time.

    Files that are short in all come as one piece. Others wait on disk, and can be gone through
    again.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        settings: ReadingSettings,
        notes: Notes,
        *,
        decoy_paths: Sequence[Path] = (),
        need_decoys: bool = True,
    ) -> None:
        if not paths:
            raise DecoyflowError("No result file was given. Name at least one.")
        if decoy_paths and len(decoy_paths) != len(paths):
            raise DecoyflowError(
                f"There are {len(paths)} result files but {len(decoy_paths)} decoy result files. "
                "Give one decoy search for each, in the same order."
            )
        self._shelf, censuses = Shelf(), []
        for path, decoys in zip_longest(paths, decoy_paths):
            tables = read_file(path, settings, notes, decoys=decoys)
            censuses.append(census(tables, path))
            self._shelf.add({table.origin.engine: table for table in tables})
            del tables
        self._plans = reconcile(censuses, settings, notes, need_decoys=need_decoys)
        self._rows = [max((own.rows for own in file.tables), default=0) for file in censuses]
        origins: dict[str, list[Origin]] = {}
        for engine, own in (item for plan in self._plans for item in plan.items()):
            origins.setdefault(engine, []).append(own.origin)
        self.versions = {engine: joined(origins[engine]).version for engine in sorted(origins)}
        self._whole = None
        if not self._shelf.is_on_disk:
            self._whole, self._shelf = self.whole(), Shelf()

    def __iter__(self) -> Iterator[dict[str, PsmTable]]:
        return iter([self._whole]) if self._whole else self._in_pieces(spool.BLOCK_ROWS)

    def whole(self) -> dict[str, PsmTable]:
        return self._whole or next(self._in_pieces(math.inf))

    def _in_pieces(self, least: float) -> Iterator[dict[str, PsmTable]]:
        sources: dict[int, list[str]] = {}
        rows = 0
        for owner, own in share_runs(dict(enumerate(self._plans))).items():
            for file, runs in own.items():
                sources.setdefault(file, []).extend(runs)
            rows += self._rows[owner]
            if sources and (rows >= least or owner == len(self._plans) - 1):
                yield whole_runs(dict(sorted(sources.items())), self._conformed)
                sources, rows = {}, 0

    def _conformed(self, file: int) -> list[PsmTable]:
        return conform(self._shelf.get(file), self._plans[file])


def load_results(
    paths: Sequence[Path],
    settings: ReadingSettings,
    notes: Notes,
    *,
    decoy_paths: Sequence[Path] = (),
    need_decoys: bool = True,
) -> list[PsmTable]:
    """All files as one table for each engine, the engines in the order first met."""
    loaded = Loaded(paths, settings, notes, decoy_paths=decoy_paths, need_decoys=need_decoys)
    return list(loaded.whole().values())
