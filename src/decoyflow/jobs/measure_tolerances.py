"""Give a run its own tolerances, and take its offsets off its spectra."""

from pathlib import Path

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.measured import Measured
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.jobs.stored import read_tables
from decoyflow.plan import tasks
from decoyflow.plan.resources import MEASURING_MB
from decoyflow.spectra.ions import with_stated_ions
from decoyflow.spectra.model import Spectra
from decoyflow.tolerances.finished import measure_matches, tell_of_matches
from decoyflow.tolerances.measure import corrected, measure, tell


def run(job: Job, notes: Notes) -> Facts:
    """The record carries on that of the normalization, since later jobs read only this one."""
    task: tasks.Measure = job.params.measuring
    record, spectra = read_json(Path(job.input.record)), Spectra.read(Path(job.input.spectra))
    notes.extend(Notes(record.pop("notes")))
    measured = Measured(**task["known"] or {})
    if task["search"]:
        search = with_stated_ions(SearchSettings(**task["search"]), spectra.index["activation"])
        if paired := paths(job.input.matches):
            measured = measure_matches(read_tables(paired[0])[0].values(), spectra, search.ions)
        else:
            measured = measure(spectra, _database(job, search), search, task["seed"], MEASURING_MB)
    corrected(spectra, measured).write(Path(job.output.spectra))
    (tell_of_matches if job.input.matches else tell)(task["run"], measured, notes)
    is_own = task["search"] or task["known"]
    return record | {"measured": [(task["run"], measured.model_dump())] if is_own else []}


def _database(job: Job, search: SearchSettings) -> Database:
    for stored in paths(job.input.database):
        return Database.read(stored)
    from decoyflow.database.build import build_database

    return build_database(
        paths(job.input.fasta),
        kind="reversed",
        digestion=search.digestion,
        settings=DatabaseSettings(),
        seed=1,
        notes=Notes(quiet=True),
    )
