"""Read a batch of finished results, file by file, each with its separate decoy search."""

from dataclasses import asdict
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.jobs.stored import write_tables
from decoyflow.readers.census import census
from decoyflow.readers.load import read_file


def run(job: Job, notes: Notes) -> Facts:
    files, names = paths(job.input.results), job.params.names
    settings, width = ReadingSettings(**job.params.reading), len(files) // len(names)

    def store(name: str, file: Path, decoys: Path | None = None) -> Facts:
        tables = read_file(file, settings, notes, decoys=decoys)
        by_engine = {table.origin.engine: table for table in tables}
        write_tables(Path(job.output.candidates, name), by_engine, DEFAULT_SET)
        return asdict(census(tables, file))

    return {
        "censuses": [store(name, *files[at * width :][:width]) for at, name in enumerate(names)],
        "inputs": [describe_input(path) for path in files],
    }
