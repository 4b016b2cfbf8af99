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
from decoyflow.io.errors import WARNING, DecoyflowError, InputError
from decoyflow.io.files import atomic
from decoyflow.launch.cluster import refuse_earlier_jobs
from decoyflow.launch.failures import Failures
from decoyflow.launch.passed import understood
from decoyflow.launch.preview import preview
from decoyflow.plan.layout import Plan
from decoyflow.results.exclusive import HELD, alone, sweep
from decoyflow.results.ledger import CONFIG, Ledger
from decoyflow.results.receipts import OWN, Receipt

_LOG = "logs/snakemake.log"
_PROFILES = ROOT / "workflow" / "profiles"
_SLURM_RUN = f"{OWN}/slurm-run"

log = logging.getLogger("decoyflow")
progress = logging.getLogger("decoyflow.progress")


def launch(
    settings: Settings,
    target: str,
    cores: str,
    profile: str | None,
    passed: Sequence[str],
    *,
    plan_only: bool = False,
) -> bool:
    """Make `target`, and say whether all its jobs could run. `passed` goes to Snakemake."""
    if not re.fullmatch(r"all|[1-9]\d*", cores):
        raise DecoyflowError(f"--cores {cores}: give a number of cores, or 'all'.")
    asked = understood(passed)
    plan = Plan(settings, conda=asked.conda)
    plan.probe()
    out, is_dry = settings.out, plan_only or asked.is_dry
    scheduling = _scheduling(cores, profile, passed, is_dry)
    with alone(out) as lock:
        config, record = (out / OWN / "dry-run.yaml", out / OWN / "dry-run.log")
        if is_dry:
            _write(config, _config_text(settings, str(out)))
        else:
            refuse_earlier_jobs(out / _SLURM_RUN)
            if lock is not None:
                sweep(out)
            config, record = out / CONFIG, out / _LOG
            # A copy of the folder must not point back here.
            _claim(Ledger(out, plan.input_files), _config_text(settings, "."))
        words = [target, "--snakefile", str(ROOT / "workflow/Snakefile"), *scheduling]
        words += ["--directory", str(out), "--configfile", str(config)]
        # Receipts follow code and inputs by content, wherever they lie.
        words += ["--rerun-triggers", "mtime", "params", "--rerun-incomplete"]
        words += ["--nolock"] * (lock is not None)
        if plan_only:
            _run([*words, *passed, "--dag", "dot"], out, record, lock, echo=False)
            sys.stdout.write(preview(plan, record.read_text("utf-8", "replace")) + "\n")
        else:
            _run([*words, *passed], out, record, lock, echo=bool(passed))
        if not is_dry:
            (out / _SLURM_RUN).unlink(missing_ok=True)
    return asked.is_whole and not plan_only


def _claim(ledger: Ledger, config: bytes) -> None:
    """Write the config, and put it and Snakemake's log on a receipt."""
    ledger.keep(ledger.guard([CONFIG, _LOG]))
    ledger.save()
    file = ledger.out / CONFIG
    # Until the new config is in place, the old one must stay known too.
    Receipt(files=dict.fromkeys([CONFIG, _LOG])).write(ledger.out, "launch")
    _write(file, config)
    checksum = ledger.checksums.of_output(ledger.out, CONFIG)
    Receipt(files={CONFIG: checksum, _LOG: None}).write(ledger.out, "launch")
    file.with_name("logs").mkdir(exist_ok=True)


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


def _config_text(settings: Settings, out: str) -> bytes:
    given = settings.model_dump(mode="json", exclude_unset=True, exclude={"format_version"})
    content = {"format_version": FORMAT_VERSION} | given | {"out": out}
    return yaml.safe_dump(content, sort_keys=False).encode()


def _write(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def _run(words: list[str], out: Path, file: Path, lock: int | None, *, echo: bool) -> None:
    """Snakemake's output goes to `file` and, if `echo`, to the terminal; else progress does."""
    tracker, failures = _Tracker(), Failures()
    with (
        file.open("wb", buffering=0) as record,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "decoyflow.launch.supervised", *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {HELD: str(out.resolve())},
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
                    _write(out / _SLURM_RUN, found[1].encode())
            if echo:
                sys.stdout.write(line)
            else:
                tracker.read(line)
        process.wait()
    if process.returncode:
        raise DecoyflowError(failures.explain(out / "logs", started, with_tail=not echo))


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
        elif line.startswith(WARNING):
            log.warning("%s", line.removeprefix(WARNING).strip())
        elif line.startswith("Nothing to be done"):
            log.info("Nothing to be done: the results are up to date.")
