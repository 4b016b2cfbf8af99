"""Draw the spectra that a calibration searches."""

from pathlib import Path

from decoyflow.calibration.searching import draw_spectra
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths


def run(job: Job, notes: Notes) -> None:
    runs = dict(zip(job.params.runs, paths(job.input.spectra), strict=True))
    draw_spectra(runs, job.params.spectra, job.params.seed, notes).write(Path(job.output.spectra))
