"""What must hold before jobs are submitted to a cluster, and when they end."""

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


def leave_outputs_unconfirmed() -> None:
    """In a cluster job: let only the submitting Snakemake mark the outputs as complete.

    It alone records their parameters, yet the job would mark them too. If the run were stopped
    between the two, no later change of a setting would repeat the job. Snakemake has no option
    for this: the jobs that its Slurm executor spawns ignore --shared-fs-usage.
    """
    from snakemake.persistence import PersistenceBase

    confirm = PersistenceBase.finished

    async def finished(self: Any, job: Any) -> None:
        # With this flag there is no submitter, and the job records its own parameters.
        if self.dag.workflow.remote_execution_settings.immediate_submit:
            await confirm(self, job)

    PersistenceBase.finished = finished
