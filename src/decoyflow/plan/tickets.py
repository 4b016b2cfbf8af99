"""Tells Snakemake which jobs are outdated, by content, and keeps it from deleting others' files.

Snakemake judges by modification times, and by records that stay behind in its working folder. It
would miss an edited table or an input replaced by an older file, and repeat all of a copied folder.
So each job is held against its receipt while the jobs are planned. An outdated one gets a *ticket*,
an input that is newer than its outputs. If only the times are out of order, they are evened out.
"""

import atexit
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from decoyflow.bundle import ROOT
from decoyflow.io.files import plain
from decoyflow.io.names import digest
from decoyflow.plan.code import code_digest
from decoyflow.plan.layout import Plan
from decoyflow.results.exclusive import HELD, alone, sweep
from decoyflow.results.ledger import Ledger, State
from decoyflow.results.receipts import JOBS, TIMESTAMP, Receipt, files_at

# Snakemake's `rules.NAME`, and a job's wildcards.
Rule = Any
Wildcards = Mapping[str, str]
# Names of files that a job may write beside its declared outputs, by their folder.
Undeclared = Mapping[str, Callable[[], Iterable[str]]]

# A lost one of these is made again only when a later job needs it.
_SPARE = ("work/", "downloads/", "converted/", "databases/", "demo/", "logs/")
# What these fetch or convert is the same whatever our code, and UniProt keeps no old release.
_FETCHING = ("download_", "convert_")
# A search's parameters hold the digest of its own engine's code.
_SEARCHING = ("search", "calibration_search")
# Inputs and parameters that decide no result. PRIDE's listing is renewed now and then.
_UNJUDGED = ("ticket", "listing", "step", "captions", "announce")
_MOMENT_NS = 10**6


class Step(TypedDict):
    """What `jobs.runner` is told of its job."""

    name: str
    out: str
    key: str
    task: str
    inputs: list[str]
    given: list[str]  # the user's own among them
    benchmarks: list[str]


@dataclass(frozen=True)
class _Job:
    step: Step
    outputs: list[str]  # relative to the results folder, the log among them


def _filled(value: Any, wildcards: Wildcards) -> list[str]:
    """The paths that one of a rule's entries stands for."""
    if getattr(value, "is_callable", lambda: False)():
        value = value.callable
    if callable(value):
        found = value(wildcards)
        return [str(path) for path in ([found] if isinstance(found, str) else found)]
    if isinstance(value, str):
        return [re.sub(r"\{(\w+)\}", lambda name: wildcards[name[1]], value)]
    return [path for item in value for path in _filled(item, wildcards)]


class Tickets:
    """For one invocation of Snakemake."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._jobs: dict[tuple[str, ...], _Job] = {}
        self._issued: dict[str, bool] = {}
        self._ledger: Ledger | None = None
        self._even_time: int | None = time.time_ns() - _MOMENT_NS
        self.release = ExitStack()

    def job(self, name: str, rule: Rule, wildcards: Wildcards) -> _Job:
        if (at := (name, *dict(wildcards.items()).values())) not in self._jobs:
            self._jobs[at] = self._described(name, rule, wildcards)
        return self._jobs[at]

    def _described(self, name: str, rule: Rule, wildcards: Wildcards) -> _Job:
        # A module's prefix moves the results folder, so the rule's own paths must say where it is.
        (log,) = _filled(rule.log, wildcards)
        template = str(rule.log[0])
        out = template[: template.rindex(f"logs/{name}")]
        named = ((key, own) for key, own in rule.input.items() if key not in _UNJUDGED)
        inputs = [path for _, own in named for path in _filled(own, wildcards)]
        given = [path for path in inputs if not path.startswith(out) or path in self._plan.given]
        told = {
            key: own(wildcards) if callable(own) else own
            for key, own in rule.params.items()
            if key not in _UNJUDGED
        }
        code = "" if name.startswith(_FETCHING) or name in _SEARCHING else code_digest(name)
        # The user's files may move.
        names = [Path(path).name for path in given]
        names += [path.removeprefix(out) for path in inputs if path not in given]
        benchmarks = [] if name.startswith("download_") else _filled(rule.benchmark, wildcards)
        step = Step(
            name=name,
            out=out,
            key=log.removeprefix(f"{out}logs/").removesuffix(".log"),
            task=digest(json.dumps(plain([told, code, names]), sort_keys=True), 32),
            inputs=inputs,
            given=given,
            benchmarks=[path.removeprefix(out) for path in benchmarks],
        )
        outputs = [*_filled(rule.output, wildcards), log, *benchmarks]
        return _Job(step, [path.removeprefix(out) for path in outputs])

    def issued(self, job: _Job) -> list[str]:
        """In a cluster job: the ticket that the planning left, if any."""
        return [ticket] if Path(ticket := _ticket(job)).exists() else []

    def issue(self, job: _Job, undeclared: Undeclared, *, will_run: bool) -> list[str]:
        """The job's ticket, if it has one. Refuses the job if a user's file is in its way."""
        key, ticket = job.step["key"], Path(_ticket(job))
        if key not in self._issued:
            ledger = self._opened(Path(job.step["out"]).absolute(), will_run)
            edited = ledger.guard([*job.outputs, *self._contested(ledger, undeclared)])
            if will_run:
                ledger.keep(name for name in edited if not name.startswith(tuple(undeclared)))
            receipt = ledger.receipts.get(key)
            dates = [own for name in job.outputs for own in _dates(ledger.out / name)]
            if receipt:
                is_outdated = not self._is_current(job, receipt, ledger)
            else:
                is_outdated = bool(dates) and not job.step["name"].startswith(_FETCHING)
            # To take a ticket away would count as a change of the inputs.
            self._issued[key] = is_outdated or bool(receipt and receipt.had_ticket)
            if is_outdated:
                _write_ticket(ticket, max([time.time_ns(), *dates]) + _MOMENT_NS)
            elif self._issued[key]:
                _write_ticket(ticket, 10**9)
            elif will_run:
                ticket.unlink(missing_ok=True)
            if receipt and not is_outdated:
                self._even_out(job, receipt, ledger)
        return [_ticket(job)] * self._issued[key]

    def _opened(self, out: Path, will_run: bool) -> Ledger:
        if self._ledger is None:
            self._plan.probe()
            if will_run and os.environ.get(HELD) != str(out.resolve()):
                atexit.register(self.release.close)
                if self.release.enter_context(alone(out)) is not None:
                    sweep(out)
            self._ledger = Ledger(out, self._plan.input_files)
            if will_run:
                self._ledger.save()
            atexit.register(self._ledger.save_checksums)
        return self._ledger

    @staticmethod
    def _contested(ledger: Ledger, undeclared: Undeclared) -> Iterable[str]:
        """The names are slow to find, so they are asked for only if the folder is there."""
        for folder, names in undeclared.items():
            found = (file.relative_to(ledger.out) for file in files_at(ledger.out / folder))
            if any(ledger.state(name.as_posix()) is State.FOREIGN for name in found):
                yield from names()

    @staticmethod
    def _is_current(job: _Job, receipt: Receipt, ledger: Ledger) -> bool:
        if receipt.task != job.step["task"] or len(receipt.inputs) != len(job.step["inputs"]):
            return False
        given = set(job.step["given"])
        for path, recorded in zip(job.step["inputs"], receipt.inputs, strict=True):
            # Whether a missing input must be made again is Snakemake's to say.
            if ledger.checksums.of(Path(path), whole=path in given) not in (recorded, ""):
                return False
        for name, written in receipt.files.items():
            found = written and ledger.checksums.of_output(ledger.out, name)
            if found != written and (found or not name.startswith(_SPARE)):
                return False
        return True

    def _even_out(self, job: _Job, receipt: Receipt, ledger: Ledger) -> None:
        """If a current job's input looks new, as in a copy, give all outputs one recent time."""
        inputs = [
            own for path in (*job.step["inputs"], f"{ROOT}/scripts/job.py") for own in _dates(path)
        ]
        outputs = [own for name in receipt.dated for own in _dates(ledger.out / name, link=False)]
        if self._even_time and outputs and max(inputs) > min(outputs):
            for name in {name for own in ledger.receipts.values() for name in own.dated}:
                with suppress(FileNotFoundError):
                    times = (self._even_time, self._even_time)
                    os.utime(_dated(ledger.out / name), ns=times, follow_symlinks=False)
            self._even_time = None


def _ticket(job: _Job) -> str:
    return f"{job.step['out']}{JOBS}/{job.step['key']}/ticket"


def _write_ticket(ticket: Path, date: int) -> None:
    """Its text changes too, since Snakemake excuses a small input whose checksum is the same."""
    ticket.parent.mkdir(parents=True, exist_ok=True)
    ticket.write_text(f"{date}\n", encoding="utf-8")
    os.utime(ticket, ns=(date, date))


def _dated(path: Path) -> Path:
    return path / TIMESTAMP if (path / TIMESTAMP).exists() else path


def _dates(name: str | Path, *, link: bool = True) -> list[int]:
    """The times by which Snakemake dates a path: its own and, if `link`, that of its target."""
    path = _dated(Path(name))
    found = [path.lstat(), *[path.stat()] * link] if path.exists() else []
    return [own.st_mtime_ns for own in found]
