"""Snakemake as a child that stops, with its jobs, when anything happens on its standard input.

The parent writes to it to interrupt the work, and the system closes it if the parent is killed.
"""

import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from decoyflow.io.process import tune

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


def main() -> None:
    signal.signal(signal.SIGINT, _interrupt_once)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        # A closed terminal ends the parent, and with that this process, in good order.
        signal.signal(signal.SIGHUP, lambda *_: None)
    lifeline = os.dup(0)
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), 0)
    threading.Thread(target=_watch, args=(lifeline,), daemon=True).start()

    tune()

    from snakemake.cli import main as snakemake

    snakemake()


if __name__ == "__main__":
    main()
