"""Build one of a calibration's random databases."""

from pathlib import Path

from decoyflow.database.random_db import write_random_database
from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.plan import tasks


def run(job: Job, notes: Notes) -> Facts:
    task: tasks.RandomBuild = job.params.database
    exclude = paths(job.input.exclude)
    built = write_random_database(
        Path(job.output.fasta),
        task["residues"],
        exclude=exclude,
        min_length=task["min_length"],
        seed=task["seed"],
        notes=notes,
    )
    return {
        "residues": built["residues_kept"],
        "replicate": task["replicate"],
        "databases": [built],
        "inputs": [describe_input(path) for path in exclude],
    }
