"""Draw the report and its figures."""

import shutil

from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, folder
from decoyflow.report.page import write_report
from decoyflow.results.folder import replacing
from decoyflow.results.ledger import is_report


def run(job: Job, notes: Notes) -> None:
    out = folder(job)
    with replacing(out, "draw_report", is_report) as stage:
        write_report(out, stage)
        # Snakemake clears a folder that is an output, and plots/ may hold the user's own.
        (stage / "plots").mkdir(exist_ok=True)
        shutil.copytree(stage / "plots", job.output.plots, dirs_exist_ok=True)
