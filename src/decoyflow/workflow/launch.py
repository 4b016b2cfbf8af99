"""Write a config into the results folder, and start Snakemake there."""

import logging
import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml

from decoyflow.bundle import ROOT
from decoyflow.errors import DecoyflowError, InputError
from decoyflow.files import atomic
from decoyflow.settings.workflow import FORMAT_VERSION, Settings
from decoyflow.workflow.failures import MARK, causes
from decoyflow.workflow.plan import Plan

CONFIG = "decoyflow.config.yaml"
_CONDA_FLAGS = {"--use-conda", "conda", "--sdm=conda", "--software-deployment-method=conda"}
_DRY_FLAGS = {"-n", "--dry-run", "--dryrun"}

log = logging.getLogger("decoyflow")
progress = logging.getLogger("decoyflow.progress")


def launch(
    settings: Settings, target: str, cores: str, profile: str | None, passed: Sequence[str]
) -> bool:
    """Make `target`, and say whether jobs were allowed to run. `passed` goes to Snakemake."""
    if not re.fullmatch(r"all|[1-9]\d*", cores):
        raise DecoyflowError(f"--cores {cores}: give a number of cores, or 'all'.")
    Plan(settings, conda=not _CONDA_FLAGS.isdisjoint(passed))
    out, is_dry = settings.out, not _DRY_FLAGS.isdisjoint(passed)
    own = out / ".decoyflow"
    with _alone(own) as is_locked:
        config = own / "dry-run.yaml" if is_dry else out / CONFIG
        _write_if_changed(config, _config_text(settings))
        snakefile = _install_workflow(own)
        command = [sys.executable, "-m", "snakemake", target, "--snakefile", str(snakefile)]
        command += ["--directory", str(out), "--configfile", str(config), "--rerun-incomplete"]
        command += ["--nolock"] * is_locked
        if profile:
            shipped = snakefile.parent / "profiles" / profile
            command += ["--profile", str(shipped if shipped.is_dir() else profile)]
        if cores != "all" or not profile:
            command += ["--cores", cores]
        _run([*command, *passed], out / "logs", echo=bool(passed))
    return not is_dry


def _config_text(settings: Settings) -> bytes:
    given = settings.model_dump(mode="json", exclude_unset=True)
    content = {"format_version": FORMAT_VERSION} | given | {"out": str(settings.out)}
    return yaml.safe_dump(content, sort_keys=False).encode()


def _write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        with atomic(path) as partial:
            partial.write_bytes(content)


def _install_workflow(folder: Path) -> Path:
    """Copy the workflow beside its results, where a reinstall cannot make its scripts look new."""
    for name in ("workflow", "scripts"):
        for file in (ROOT / name).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                _write_if_changed(folder / file.relative_to(ROOT), file.read_bytes())
    return folder / "workflow" / "Snakefile"


@contextmanager
def _alone(folder: Path) -> Iterator[bool]:
    """Lock the results folder in a way that ends with the process, even a killed one.

    Yields False where the file system has no such locks; Snakemake's own then serve.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "running").open("w") as stream:
        try:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_locked = True
        except BlockingIOError:
            cause = "another decoyflow is working in this folder"
            raise InputError(
                folder.parent, cause, "Wait for it, or choose another --out."
            ) from None
        except (ImportError, OSError):
            is_locked = False
        yield is_locked


def _run(command: list[str], logs: Path, *, echo: bool) -> None:
    """Snakemake's output goes to its log and, if `echo`, to the terminal; else progress does."""
    logs.mkdir(exist_ok=True)
    tail: deque[str] = deque(maxlen=30)
    tracker = _Tracker()
    with (
        (logs / "snakemake.log").open("w", buffering=1, encoding="utf-8") as record,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        ) as process,
    ):
        started = os.fstat(record.fileno()).st_mtime
        previous = signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
        try:
            for line in process.stdout or ():
                record.write(line)
                tail.append(line)
                if echo:
                    sys.stdout.write(line)
                else:
                    tracker.read(line)
        finally:
            signal.signal(signal.SIGTERM, previous)
    if process.returncode:
        found = causes(logs, started)
        if found:
            raise DecoyflowError(f"\n{MARK}".join(found[:5]))
        raise DecoyflowError(
            ("" if echo else "".join(tail) + "\n")
            + "The workflow stopped. If a job was killed, it may have run out of memory or time. "
            f"The same command takes up the work again. The full log is {logs / 'snakemake.log'}."
        )


class _Tracker:
    """Turns Snakemake's lines into progress."""

    def __init__(self) -> None:
        self._finished = ""

    def read(self, line: str) -> None:
        if found := re.match(r"(?:local)?rule (\w+):", line):
            progress.info(found[1].replace("_", " "))
        elif found := re.match(r"Finished job.*\(Rule: (\w+)\)", line):
            self._finished = found[1].replace("_", " ")
        elif found := re.match(r"(\d+) of (\d+) steps", line):
            progress.info(
                "%s: done", self._finished, extra={"steps": (int(found[1]), int(found[2]))}
            )
        elif line.startswith("Nothing to be done"):
            log.info("Nothing to be done: the results are up to date.")
