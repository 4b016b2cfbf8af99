"""Check all result files against each other, and give every run to one part."""

from pydantic import TypeAdapter

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.readers.census import Census
from decoyflow.readers.reconcile import Plan, reconcile
from decoyflow.readers.runs import share_runs


def run(job: Job, notes: Notes) -> Facts:
    stored = (own for path in paths(job.input.records) for own in read_json(path)["censuses"])
    censuses = TypeAdapter(list[Census]).validate_python(stored)
    plans = reconcile(censuses, ReadingSettings(**job.params.reading), notes)
    sources = share_runs(dict(zip(job.params.parts, plans, strict=True)))
    origins = [table.origin for census in censuses for table in census.tables]
    return {
        "plans": dict(
            zip(job.params.parts, TypeAdapter(list[Plan]).dump_python(plans), strict=True)
        ),
        "sources": sources,
        "batches": job.params.batches,
        "engines": sorted({origin.engine: origin.version for origin in origins}.items()),
    }
