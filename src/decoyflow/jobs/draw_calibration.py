"""Draw a calibration."""

from pathlib import Path

from decoyflow.calibration.stored import Calibration
from decoyflow.io.files import atomic, read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.report.calibration import draw_calibration


def run(job: Job, notes: Notes) -> None:
    known = next((read_json(path)["databases"] for path in paths(job.input.known)), None)
    for name, text in draw_calibration(
        Calibration.read(Path(job.input.calibration)), known
    ).items():
        with atomic(Path(job.output.plots) / f"{name}.svg") as partial:
            partial.write_text(text, encoding="utf-8")
