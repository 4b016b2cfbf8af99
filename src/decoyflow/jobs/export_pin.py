"""Write the exports of the headline's candidates, such as Percolator's input."""

from collections.abc import Iterator
from pathlib import Path

from decoyflow.columnar.precursors import as_split_precursors
from decoyflow.columnar.psms import PsmTable
from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.registry.exports import EXPORTS
from decoyflow.results.exports import write_exports
from decoyflow.scoring.parts import variant_names


def run(job: Job, notes: Notes) -> None:
    candidates = Candidates(job)
    headline = variant_names(candidates.engines)[0]

    def tables() -> Iterator[PsmTable]:
        for part in candidates:
            own = part.variants(candidates.engines, job.params.seed, notes)
            if headline in own:
                yield own[headline]
            if part.second and len(part.second.frame):
                yield as_split_precursors(part.second)

    write_exports(EXPORTS, tables, Path(job.output.pin).parent, of_candidates=True)
