"""Read one file of finished results, with its separate decoy search."""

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
    file, *decoys = files = paths(job.input.results)
    settings = ReadingSettings(**job.params.reading)
    tables = read_file(file, settings, notes, decoys=decoys[0] if decoys else None)
    by_engine = {table.origin.engine: table for table in tables}
    write_tables(Path(job.output.candidates), by_engine, DEFAULT_SET)
    return {
        "census": asdict(census(tables, file)),
        "inputs": [describe_input(path) for path in files],
    }
