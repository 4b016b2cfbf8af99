"""Write the exports of the headline's candidates, such as Percolator's input."""

from collections.abc import Iterator
from pathlib import Path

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
        parts = (part.variants(candidates.engines, job.params.seed, notes) for part in candidates)
        return (own[headline] for own in parts if headline in own)

    write_exports(EXPORTS, tables, Path(job.output.pin).parent, of_candidates=True)
