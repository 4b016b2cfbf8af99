"""Draw the report and its figures."""

from pathlib import Path

from decoyflow.jobs.runner import Job
from decoyflow.notes import Notes
from decoyflow.report.page import write_report


def run(job: Job, notes: Notes) -> None:
    write_report(Path(job.input.summary).parent)
