"""Write a config into the results folder, and start Snakemake there."""

import logging
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import yaml

from decoyflow.bundle import ROOT
from decoyflow.config.settings import FORMAT_VERSION, Settings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import atomic
from decoyflow.launch.cluster import refuse_earlier_jobs
from decoyflow.launch.failures import Failures
from decoyflow.launch.folder import OWN, alone, sweep
from decoyflow.plan.layout import Plan

CONFIG = "decoyflow.config.yaml"
_PROFILES = ROOT / "workflow" / "profiles"
_SLURM_RUN = f"{OWN}/slurm-run"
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
    scheduling = _scheduling(cores, profile, passed, is_dry)
    with alone(out) as lock:
        if not is_dry:
            refuse_earlier_jobs(out / _SLURM_RUN)
            if lock is not None:
                sweep(out)
        config = out / OWN / "dry-run.yaml" if is_dry else out / CONFIG
        _write_if_changed(config, _config_text(settings))
        words = [target, "--snakefile", str(_install_workflow(out / OWN)), *scheduling]
        words += ["--directory", str(out), "--configfile", str(config), "--rerun-incomplete"]
        words += ["--nolock"] * (lock is not None)
        _run([*words, *passed], out, lock, echo=bool(passed))
        if not is_dry:
            (out / _SLURM_RUN).unlink(missing_ok=True)
    return not is_dry


def _scheduling(cores: str, profile: str | None, passed: Sequence[str], is_dry: bool) -> list[str]:
    """Snakemake's flags for where jobs run. A site's own profile is laid over a shipped one."""
    site = os.environ.get("SNAKEMAKE_PROFILE")
    if not profile:
        is_plain = not site and not any(map(re.compile("-e|--(exec|prof|res)").match, passed))
        memory = f"mem_mb={psutil.virtual_memory().total * 9 // 10 // 2**20}"
        # Each choice of the next job looks at the inputs of all the jobs that it considers.
        plain = ["--resources", memory, "--scheduler-subsample", "32"]
        return plain * is_plain + ["--cores", cores]
    profiles = [profile]
    if profile in (folder.name for folder in _PROFILES.iterdir()):
        if profile == "slurm" and not (is_dry or site or passed or shutil.which("sbatch")):
            raise DecoyflowError("--profile slurm needs sbatch. Run it on a cluster's login node.")
        profiles = [str(_PROFILES / profile), *filter(None, [site])]
    flags = [word for name in profiles for word in ("--profile", name)]
    return flags + ["--cores", cores] * (cores != "all")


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


def _run(words: list[str], out: Path, lock: int | None, *, echo: bool) -> None:
    """Snakemake's output goes to its log and, if `echo`, to the terminal; else progress does."""
    logs = out / "logs"
    logs.mkdir(exist_ok=True)
    tracker, failures = _Tracker(), Failures()
    with (
        (logs / "snakemake.log").open("wb", buffering=0) as record,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "decoyflow.launch.supervised", *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[] if lock is None else [lock],
        ) as process,
        _stopping_on_signals(process),
    ):
        # The file system's clock, which on a cluster need not be this machine's.
        started = os.fstat(record.fileno()).st_mtime
        for raw in process.stdout or ():
            line = raw.decode("utf-8", "replace")
            failures.read(line)
            with suppress(OSError, InputError):  # A full disk must not keep us from saying so.
                record.write(raw)
                if found := re.match(r"SLURM run ID: (\S+)", line):
                    _write_if_changed(out / _SLURM_RUN, found[1].encode())
            if echo:
                sys.stdout.write(line)
            else:
                tracker.read(line)
        process.wait()
    if process.returncode:
        raise DecoyflowError(failures.explain(logs, started, with_tail=not echo))


@contextmanager
def _stopping_on_signals(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """On Ctrl-C or SIGTERM, let Snakemake end its jobs first. A second signal does not wait."""
    received: list[int] = []

    def stop(number: int, _: Any) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt
        with suppress(OSError):
            assert process.stdin
            os.write(process.stdin.fileno(), b"\n")

    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if received:
        raise KeyboardInterrupt


class _Tracker:
    """Turns Snakemake's lines into progress."""

    def __init__(self) -> None:
        self._finished = self._failed = ""

    def read(self, line: str) -> None:
        if found := re.match(r"\s*(?:local)?rule (\w+):", line):
            progress.info(found[1].replace("_", " "))
        elif found := re.match(r"Finished job.*\(Rule: (\w+)\)", line):
            self._finished = found[1].replace("_", " ")
        elif found := re.match(r"(\d+) of (\d+) steps", line):
            progress.info(
                "%s: done", self._finished, extra={"steps": (int(found[1]), int(found[2]))}
            )
        elif found := re.search(r"Error in rule (\w+):", line):
            self._failed = found[1].replace("_", " ")
        elif line.startswith("Trying to restart job"):
            log.info("%s: failed. Trying again with twice the memory and time.", self._failed)
        elif line.startswith("Nothing to be done"):
            log.info("Nothing to be done: the results are up to date.")
