"""Add what the spectra say of each candidate, for every engine of one run.

If asked to, search what they leave unexplained for co-isolated peptides.
"""

from pathlib import Path

from decoyflow.co_isolation.windows import suggest_searching
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.pairing.judging import add_paired_evidence, at_hand
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.jobs.stored import SECOND_FILE, read_tables, write_tables
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.resolved import resolved
from decoyflow.tolerances.misfit import warn_of_misfit


def run(job: Job, notes: Notes) -> None:
    spectra = Spectra.read(Path(job.input.spectra))
    search = resolved(SearchSettings(**job.params.search), Path(job.input.spectra))
    tables = {}
    if job.params.is_paired:
        for engine, table in read_tables(paths(job.input.searches)[0])[0].items():
            tables[engine] = add_paired_evidence(table, spectra, search, job.params.seed, notes)
        present = (own.with_frame(at_hand(own.frame, spectra)) for own in tables.values())
        warn_of_misfit(job.params.run, present, spectra, search, notes, ["fragment"])
    else:
        for engine, batch in zip(job.params.engines, paths(job.input.searches), strict=True):
            table = PsmTable.read(batch / f"{job.wildcards.part}.parquet")
            tables[engine] = add_evidence(
                table, spectra, search, job.params.seed, notes, threads=job.threads
            )
        warn_of_misfit(job.params.run, tables.values(), spectra, search, notes)
    write_tables(Path(job.output.candidates), tables, job.params.search_set)
    if job.params.second_search:
        second = _second_candidates(job, tables, spectra, search, notes)
        second.write(Path(job.output.candidates, SECOND_FILE))
    else:
        suggest_searching(spectra, notes)


def _second_candidates(
    job: Job, tables: dict[str, PsmTable], spectra: Spectra, search: SearchSettings, notes: Notes
) -> PsmTable:
    from decoyflow.co_isolation.finished import as_first_searched
    from decoyflow.co_isolation.search import with_second_search
    from decoyflow.config.engines import EngineOptions
    from decoyflow.database.model import Database
    from decoyflow.scoring.parts import Part

    part, database = Part(tables), Database.read(*paths(job.input.database))
    if job.params.is_paired:
        database, search = as_first_searched(part, database, search, notes)
    part = with_second_search(
        part,
        spectra,
        database,
        search,
        window=job.params.second_search["window"],
        options=EngineOptions(**job.params.second_search["options"]),
        seed=job.params.seed,
        threads=job.threads,
        notes=notes,
    )
    assert part.second
    return part.second
