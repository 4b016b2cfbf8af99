"""Give every run of the finished results to its spectrum file."""

from collections.abc import Iterator
from pathlib import Path

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.evidence.pairing.runs import SpectrumFile, pair_results
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job, paths
from decoyflow.jobs.stored import write_tables
from decoyflow.plan import tasks


def run(job: Job, notes: Notes) -> None:
    told: tasks.Pair = job.params.pairing
    stored = zip(told["runs"], paths(job.input.spectra), strict=True)
    files = [SpectrumFile(name, file, spectra) for (name, file), spectra in stored]
    folders = dict(zip(files, map(Path, job.output.matches), strict=True))
    sources = {
        (engine, name): told["results"][part]
        for part, plans in read_json(Path(job.input.survey))["plans"].items()
        for engine, plan in plans.items()
        for name in plan["runs"].values()
    }

    def read() -> Iterator[PsmTable]:
        return (table for part in Candidates(job) for table in part.tables.values())

    fixed, split = told["fixed_modifications"], told["split_precursors"]
    for file, tables in pair_results(
        read, files, notes, fixed=fixed, split_precursors=split, sources=sources
    ):
        write_tables(folders[file], tables, DEFAULT_SET)
