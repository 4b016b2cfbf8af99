"""Normalize one run, so that every engine sees the same spectra under the same ids."""

from pathlib import Path

from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.spectra.load import read_spectra


def run(job: Job, notes: Notes) -> Facts:
    (file,) = paths(job.input.spectra)
    spectra = read_spectra(file, notes)
    spectra.write(Path(job.output.spectra))
    counted = {"run": job.params.run, "spectra": len(spectra.index)}
    return {"inputs": [describe_input(file) | counted]}
