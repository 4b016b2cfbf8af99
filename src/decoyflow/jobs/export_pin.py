"""Write the exports of the headline's candidates, such as Percolator's input."""

from functools import partial
from pathlib import Path

from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.registry.exports import EXPORTS
from decoyflow.results.exports import write_exports
from decoyflow.scoring.parts import headline_candidates


def run(job: Job, notes: Notes) -> None:
    candidates = Candidates(job)
    tables = partial(headline_candidates, candidates, candidates.engines, job.params.seed, notes)
    write_exports(EXPORTS, tables, Path(job.output.pin).parent, of_candidates=True)
