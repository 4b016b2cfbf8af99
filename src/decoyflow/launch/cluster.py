"""What must hold before jobs are submitted, to a cluster above all."""

import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from decoyflow.io.errors import DecoyflowError, InputError

# Snakemake puts paths into a job's command line with quotes that a shell does not always honour.
_UNSAFE = '"$`\\'
_WAITING = "PENDING,CONFIGURING,RUNNING,SUSPENDED"


def check_paths(folder: Path, files: Iterable[str | Path]) -> None:
    """`folder` is the working folder. In the path of its logs Slurm also replaces `%j` and such."""
    for path, unsafe in [(folder, _UNSAFE + "%"), *((file, _UNSAFE) for file in files)]:
        for character in str(path):
            if character in unsafe or not character.isprintable():
                raise InputError(
                    path,
                    f"the character {character!r} in a path cannot be passed to a cluster job",
                    "Rename the file or its folder, or run without a cluster.",
                )


def refuse_earlier_jobs(record: Path) -> None:
    """Jobs outlive a killed run, and would write the same files as new ones.

    `record` holds the name under which the last run submitted its jobs to Slurm.
    """
    if not record.exists() or not shutil.which("squeue"):
        return
    name = record.read_text(encoding="utf-8").strip()
    command = ["squeue", "--noheader", "--format=%i", f"--states={_WAITING}", f"--name={name}"]
    listed = subprocess.run(command, capture_output=True, text=True, check=False)
    if listed.returncode:
        raise DecoyflowError(
            f"Slurm cannot say whether an earlier run's jobs have ended: {listed.stderr.strip()}\n"
            f"Try again later or, if they have, delete {record}."
        )
    if jobs := listed.stdout.split():
        raise DecoyflowError(
            f"Slurm still has {len(jobs)} job(s) of an earlier run in this folder. "
            f"End them with `scancel --name={name}`, then run the same command again."
        )
    record.unlink()


def lift_rate_limit(scheduling: Any) -> None:
    """Drop Snakemake's default limit of 100 new jobs a second, which no run of ours reaches.

    Under any limit, each finished job adds one more look per second at all the waiting ones.
    """
    limit = scheduling.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        scheduling.max_jobs_per_timespan = None
