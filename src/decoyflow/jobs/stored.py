"""A folder of PSM tables, one for each engine."""

from collections.abc import Mapping
from pathlib import Path

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.files import read_json, write_json
from decoyflow.io.names import slug

SECOND_FILE = "co-isolated.second.parquet"  # beside a run's candidates, if those were asked for


def write_tables(folder: Path, tables: Mapping[str, PsmTable], search_set: str) -> None:
    for engine, table in tables.items():
        table.write(folder / f"{slug(engine)}.parquet")
    write_json(folder / "tables.json", {"engines": list(tables), "search_set": search_set})


def read_tables(folder: Path, only: str | None = None) -> tuple[dict[str, PsmTable], str]:
    """The tables, or just that of the engine `only`, and their search set."""
    index = read_json(folder / "tables.json")
    engines = [engine for engine in index["engines"] if only in (None, engine)]
    tables = {engine: PsmTable.read(folder / f"{slug(engine)}.parquet") for engine in engines}
    return tables, index["search_set"]
