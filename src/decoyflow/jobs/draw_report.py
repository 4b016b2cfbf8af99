"""Draw the report and its figures."""

from pathlib import Path

from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job
from decoyflow.report.page import write_report


def run(job: Job, notes: Notes) -> None:
    out = Path(job.input.summary).parent
    write_report(out, out)
