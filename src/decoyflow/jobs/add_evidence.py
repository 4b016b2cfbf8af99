"""Add what the spectra say of each candidate, for every engine of one run."""

from pathlib import Path

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.jobs.stored import write_tables
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.resolved import resolved
from decoyflow.tolerances.misfit import warn_of_misfit


def run(job: Job, notes: Notes) -> None:
    spectra = Spectra.read(Path(job.input.spectra))
    search = resolved(SearchSettings(**job.params.search), Path(job.input.spectra))
    tables = {}
    for engine, batch in zip(job.params.engines, paths(job.input.searches), strict=True):
        table = PsmTable.read(batch / f"{job.wildcards.part}.parquet")
        tables[engine] = add_evidence(table, spectra, search, job.params.seed, notes)
    warn_of_misfit(job.params.run, tables.values(), spectra, search, notes)
    write_tables(Path(job.output.candidates), tables, job.params.search_set)
