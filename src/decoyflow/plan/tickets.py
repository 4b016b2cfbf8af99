"""Tells Snakemake which jobs are outdated, by content, and keeps it from deleting others' files.

Snakemake judges by modification times, and by records that stay behind in its working folder. It
would miss an edited table or an input replaced by an older file, and repeat all of a copied folder.
So each job is held against its receipt while the jobs are planned. An outdated one gets a *ticket*,
an input that is newer than its outputs. If only the times are out of order, they are evened out.
"""

import atexit
import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from decoyflow.bundle import ROOT
from decoyflow.plan.layout import Plan
from decoyflow.plan.steps import FETCHING, Place, Rule, Step, Wildcards, describe_job, named_inputs
from decoyflow.results.exclusive import HELD, alone, sweep
from decoyflow.results.ledger import Ledger, State
from decoyflow.results.receipts import TIMESTAMP, Receipt, files_at

# Names of files that a job may write beside its declared outputs, by their folder.
Undeclared = Mapping[str, Callable[[], Iterable[str]]]

# A lost one of these is made again only when a later job needs it.
_SPARE = ("work/", "downloads/", "converted/", "databases/", "demo/", "logs/")
_MOMENT_NS, _LONG_AGO_NS = 10**6, 10**9


class Tickets:
    """For one invocation of Snakemake. A job is a rule's `name`, the `rule` and `wildcards`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._guarded: set[str] = set()
        self._issued: dict[str, bool] = {}
        self._ledger: Ledger | None = None
        self._will_run = False
        self._even_time: int | None = time.time_ns() - _MOMENT_NS
        self.release = ExitStack()

    def guard(
        self, name: str, rule: Rule, wildcards: Wildcards, more: Undeclared, *, will_run: bool
    ) -> None:
        """Refuse the job if a user's file is in its way, and save what they have edited."""
        place = Place.of(name, rule, wildcards)
        if place.key not in self._guarded:
            ledger = self._opened(Path(place.out).absolute(), will_run)
            edited = ledger.guard([*place.outputs, *self._contested(ledger, more)])
            if will_run:
                ledger.keep(own for own in edited if not own.startswith(tuple(more)))
            self._guarded.add(place.key)

    def issued(self, name: str, rule: Rule, wildcards: Wildcards) -> list[str]:
        """In a cluster job: the ticket that the planning left, if any."""
        ticket = Place.of(name, rule, wildcards).ticket
        return [ticket] * Path(ticket).exists()

    def issue(self, name: str, rule: Rule, wildcards: Wildcards, *, has_begun: bool) -> list[str]:
        """The ticket of a guarded job, if it has one. `has_begun`: other jobs have run by now."""
        place, ledger = Place.of(name, rule, wildcards), self._ledger
        assert ledger
        if place.key not in self._issued:
            step = describe_job(name, rule, wildcards, self._plan.given)
            receipt = ledger.receipts.get(place.key)
            dates = [date for output in place.outputs for date in _dates(ledger.out / output)]
            if receipt:
                is_outdated = not self._is_current(step, receipt, ledger)
            else:
                # Snakemake would not miss its outputs while later ones are there.
                is_outdated = ledger.has_results and not name.startswith(FETCHING)
            # To take a ticket away would count as a change of the inputs.
            self._issued[place.key] = is_outdated or bool(receipt and receipt.had_ticket)
            if self._issued[place.key]:
                date = max([time.time_ns(), *dates]) + _MOMENT_NS if is_outdated else _LONG_AGO_NS
                _write_ticket(Path(place.ticket), date)
            elif self._will_run:
                Path(place.ticket).unlink(missing_ok=True)
            if receipt and not is_outdated and not has_begun:
                self._even_out(step, receipt, ledger)
        return [place.ticket] * self._issued[place.key]

    def _opened(self, out: Path, will_run: bool) -> Ledger:
        if self._ledger is None:
            self._plan.probe()
            self._will_run = will_run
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
    def _is_current(step: Step, receipt: Receipt, ledger: Ledger) -> bool:
        if receipt.task != step["task"] or len(receipt.inputs) != len(step["inputs"]):
            return False
        for (path, own), recorded in zip(named_inputs(step), receipt.inputs, strict=True):
            found = ledger.checksums.of(Path(path), own)
            # A missing one is as its maker left it. Whether to make it again is Snakemake's to say.
            if not found and own:
                found = ledger.made.get(own, recorded)
            if found != recorded and (found or own):
                return False
        for name, written in receipt.files.items():
            there = written and ledger.checksums.of_output(ledger.out, name)
            if there != written and (there or not name.startswith(_SPARE)):
                return False
        return True

    def _even_out(self, step: Step, receipt: Receipt, ledger: Ledger) -> None:
        """If a current job's input looks new, as in a copy, give all outputs one recent time."""
        inputs = [
            own for path in (*step["inputs"], f"{ROOT}/scripts/job.py") for own in _dates(path)
        ]
        outputs = [own for name in receipt.outputs for own in _dates(ledger.out / name, link=False)]
        if self._even_time and outputs and max(inputs) > min(outputs):
            for name in {name for own in ledger.receipts.values() for name in own.outputs}:
                with suppress(FileNotFoundError):
                    times = (self._even_time, self._even_time)
                    os.utime(_dated(ledger.out / name), ns=times, follow_symlinks=False)
            self._even_time = None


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
