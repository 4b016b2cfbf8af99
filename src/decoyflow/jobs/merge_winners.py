"""Cut the winners of one partition's runs to numbers, and to their distinct peptides."""

from collections.abc import Iterator
from pathlib import Path

from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.spool import Spool
from decoyflow.estimation.partitions import Partition, merge
from decoyflow.io.files import read_json, write_json
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.jobs.stored import read_tables

_INDEX = "partition.json"


def run(job: Job, notes: Notes) -> None:
    folders, out, index = paths(job.input.winners), Path(job.output.partition), {}
    engines = {name for own in folders for name in read_json(own / "tables.json")["engines"]}
    for engine in sorted(engines):
        partition = merge(winners_in(folders, engine))
        PsmTable(partition.forms, partition.origin).write(out / f"{slug(engine)}.forms.parquet")
        blocks = []
        for number, rows in enumerate(partition.rows.frames()):
            blocks.append(f"{slug(engine)}.{number}.parquet")
            PsmTable(rows, partition.origin).write(out / blocks[-1])
        index[engine] = {"runs": partition.runs, "blocks": blocks}
    write_json(out / _INDEX, {"engines": index})


def winners_in(folders: list[Path], engine: str) -> Iterator[PsmTable | Partition]:
    """From folders that hold the winners of a part, or those of a partition."""
    for folder in folders:
        if not (folder / _INDEX).exists():
            yield from read_tables(folder, engine)[0].values()
        elif own := read_json(folder / _INDEX)["engines"].get(engine):
            yield _read(folder, engine, **own)


def _read(folder: Path, engine: str, runs: list[str], blocks: list[str]) -> Partition:
    forms = PsmTable.read(folder / f"{slug(engine)}.forms.parquet")
    rows = Spool(PsmTable.read(folder / name).frame for name in blocks)
    return Partition(rows, forms.frame, runs, forms.origin)
