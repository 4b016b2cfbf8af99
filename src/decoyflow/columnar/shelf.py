"""PSM tables that wait for a later stage: in memory while they are short, else on disk."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from decoyflow.columnar import spool
from decoyflow.columnar.psms import PsmTable


class Shelf:
    """Numbered sets of tables, each by engine. A single set stays in memory, however long."""

    def __init__(self) -> None:
        self._sets: list[dict[str, PsmTable | Path]] = []
        self._rows = 0
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __len__(self) -> int:
        return len(self._sets)

    @property
    def is_on_disk(self) -> bool:
        return self._folder is not None

    def add(self, tables: Mapping[str, PsmTable]) -> None:
        self._sets.append(dict(tables))
        self._rows += max((len(table.frame) for table in tables.values()), default=0)
        if self._rows > spool.HELD_ROWS and len(self) > 1:
            first = len(self) - 1 if self._folder else 0
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="decoyflow-tables-")
            for number, own in enumerate(self._sets[first:], first):
                for place, (engine, table) in enumerate(own.items()):
                    assert isinstance(table, PsmTable)
                    own[engine] = path = Path(self._folder.name, f"{number}.{place}.parquet")
                    table.write(path)

    def get(self, number: int) -> list[PsmTable]:
        return [_loaded(table) for table in self._sets[number].values()]

    def take(self, number: int, engine: str) -> list[PsmTable]:
        """That table, if the set has it. The shelf lets go of it."""
        own = self._sets[number]
        return [_loaded(own.pop(engine))] if engine in own else []


def _loaded(table: PsmTable | Path) -> PsmTable:
    return PsmTable.read(table) if isinstance(table, Path) else table
