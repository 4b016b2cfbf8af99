"""Export the headline's candidates as Percolator's input."""

from pathlib import Path

from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.results.exports.pin import write_pin
from decoyflow.scoring.parts import variant_names


def run(job: Job, notes: Notes) -> None:
    candidates = Candidates(job)
    headline = variant_names(candidates.engines)[0]
    variants = (part.variants(candidates.engines, job.params.seed, notes) for part in candidates)
    write_pin(Path(job.output.pin), (own[headline] for own in variants if headline in own))
