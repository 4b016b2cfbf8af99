"""Fetch those of the usual contaminants that the targets lack."""

from pathlib import Path

from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, fetched, paths
from decoyflow.sources import contaminants


def run(job: Job, notes: Notes) -> Facts:
    out, targets = Path(job.output.file), paths(job.input.fasta)
    return fetched(job, contaminants.write_usual(out, targets, notes, release=job.params.release))
