"""Snakemake as a child that stops, with its jobs, when anything happens on its standard input.

The parent writes to it to interrupt the work, and the system closes it if the parent is killed.
"""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_GRACE_SECONDS = 5


def _interrupt_once(*_: Any) -> None:
    """A second interruption could keep Snakemake from cancelling its cluster jobs."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _local_jobs() -> list[psutil.Process]:
    """The processes of jobs on this machine. A scheduler's own commands are left to finish."""
    jobs = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if f".snakemake{os.sep}scripts" in " ".join(child.cmdline()):
                jobs += [*child.children(recursive=True), child]
    return jobs


def _end_jobs() -> None:
    """Snakemake would wait for them, however long they take."""
    asked: dict[psutil.Process, float] = {}
    while True:
        for job in {*_local_jobs(), *asked}:
            with suppress(psutil.Error):
                if job not in asked:
                    asked[job] = time.monotonic()
                    job.terminate()
                elif time.monotonic() > asked[job] + _GRACE_SECONDS:
                    job.kill()
        time.sleep(0.1)


def _watch(lifeline: int) -> None:
    if not os.read(lifeline, 1):
        # The parent is gone, and a write to its pipe would end Snakemake before it tidies up.
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)
        os.dup2(nowhere, 2)
    os.kill(os.getpid(), signal.SIGINT)
    _end_jobs()


def _keep_one_timer(scheduler: Any) -> None:
    """Snakemake sets a timer whenever its scheduler wakes, and each timer wakes it again.

    Every finished job would thus add one more look per second at the inputs of all waiting jobs.
    """
    set_timer, due = getattr(scheduler, "_schedule_reevalutation", None), 0.0

    def unless_set(self: Any, delay: float) -> None:
        nonlocal due
        if set_timer and time.monotonic() >= due:
            due = time.monotonic() + delay / 2  # early, lest the timer itself come too soon
            set_timer(self, delay)

    scheduler._schedule_reevalutation = unless_set


def main() -> None:
    signal.signal(signal.SIGINT, _interrupt_once)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        # A closed terminal ends the parent, and with that this process, in good order.
        signal.signal(signal.SIGHUP, lambda *_: None)
    lifeline = os.dup(0)
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), 0)
    threading.Thread(target=_watch, args=(lifeline,), daemon=True).start()

    from snakemake.cli import main as snakemake
    from snakemake.persistence import PersistenceBase
    from snakemake.scheduling.job_scheduler import JobScheduler

    _keep_one_timer(JobScheduler)
    if "--nolock" in sys.argv:
        # A dry run would still look for locks, and fail on a path with braces such as "{1}".
        PersistenceBase.lock_warn_only = PersistenceBase.noop
    snakemake()


if __name__ == "__main__":
    main()
