"""From the tables of files to the tables of whole runs, which may be spread over several files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from decoyflow.columnar.psms import COLUMNS, OPTIONAL, Origin, PsmTable
from decoyflow.readers.reconcile import Plan

File = TypeVar("File")


def share_runs(plans: Mapping[File, Plan]) -> dict[File, dict[File, list[str]]]:
    """A run belongs to the first file that has it. Gives each owner's runs, by their files."""
    owners: dict[str, File] = {}
    sources: dict[File, dict[File, list[str]]] = {file: {} for file in plans}
    for file, plan in plans.items():
        for name in sorted({run for own in plan.values() for run in own.runs.values()}):
            sources[owners.setdefault(name, file)].setdefault(file, []).append(name)
    return sources


def whole_runs(
    sources: Mapping[File, Sequence[str]], conformed: Callable[[File], Iterable[PsmTable]]
) -> dict[str, PsmTable]:
    """A table for each engine, with these runs of these files."""
    by_engine: dict[str, list[PsmTable]] = {}
    for file, runs in sources.items():
        for table in conformed(file):
            wanted = table.frame["run"].isin(runs)
            if wanted.any():
                own = table if wanted.all() else table.with_frame(table.frame[wanted])
                by_engine.setdefault(table.origin.engine, []).append(own)
    return {engine: stacked(tables) for engine, tables in by_engine.items()}


def stacked(tables: list[PsmTable]) -> PsmTable:
    if len(tables) == 1:
        return tables[0]
    frame = pd.concat([table.frame for table in tables], ignore_index=True)
    order = [name for name in COLUMNS + OPTIONAL if name in frame] + tables[0].features
    return PsmTable(frame[order], joined([table.origin for table in tables]))


def joined(origins: Sequence[Origin]) -> Origin:
    """The first, with the versions and databases of all."""
    return replace(
        origins[0],
        version=", ".join(sorted({origin.version for origin in origins} - {""})),
        database=", ".join(sorted({origin.database for origin in origins} - {""})),
    )
