"""Simulate the demo's data."""

from pathlib import Path

from decoyflow.demo.experiment import write_demo
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job


def run(job: Job, notes: Notes) -> None:
    write_demo(Path(job.output.fasta).parent, seed=job.params.seed, runs=len(job.output.spectra))
