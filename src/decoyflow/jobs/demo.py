"""Simulate the demo's data."""

from pathlib import Path

from decoyflow.jobs.runner import Job
from decoyflow.notes import Notes
from decoyflow.simulate.demo import write_demo


def run(job: Job, notes: Notes) -> None:
    write_demo(Path(job.output.fasta).parent, seed=job.params.seed, runs=len(job.output.spectra))
