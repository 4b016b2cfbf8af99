"""A job's stored candidates, loaded one part at a time."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import TypeAdapter

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.files import read_json
from decoyflow.jobs.runner import Job, paths
from decoyflow.jobs.stored import SECOND_FILE, read_tables
from decoyflow.readers.reconcile import Plan, conform
from decoyflow.readers.runs import whole_runs
from decoyflow.scoring.parts import Part

_PLAN = TypeAdapter(Plan)


class Candidates:
    """From the inputs `candidates` and, for finished results, `survey`."""

    def __init__(self, job: Job) -> None:
        self._folders = paths(job.input.candidates)
        self._survey = next(map(read_json, paths(job.input.survey)), None)
        self.engines: list[str] = (
            [engine for engine, _ in self._survey["engines"]]
            if self._survey
            else read_json(self._folders[0] / "tables.json")["engines"]
        )

    def __iter__(self) -> Iterator[Part]:
        for folder in self._folders:
            if self._survey:
                yield self._surveyed(folder)
            else:
                second = folder / SECOND_FILE
                yield Part(*read_tables(folder), PsmTable.read(second) if second.exists() else None)

    def _surveyed(self, folder: Path) -> Part:
        """The runs that the survey gave to this batch, from every file that has them."""
        survey = self._survey
        assert survey
        homes = {file: batch for batch, files in survey["batches"].items() for file in files}
        sources: dict[str, list[str]] = {}
        for owner in survey["batches"][folder.stem]:
            for source, runs in survey["sources"][owner].items():
                sources.setdefault(source, []).extend(runs)

        def conformed(source: str) -> list[PsmTable]:
            stored, _ = read_tables(folder.with_stem(homes[source]) / source)
            return conform(list(stored.values()), _PLAN.validate_python(survey["plans"][source]))

        return Part(dict(sorted(whole_runs(sources, conformed).items())))
