"""Bringing a failed job's cause from its log to the terminal, wherever the job ran."""

import re
from collections import deque
from pathlib import Path

from decoyflow.io.errors import MARK

_TAIL_BYTES = 2**14
_SHOWN = 5
_FULL = re.compile("No space left on device|Disk quota exceeded|File too large|quota is full")
_SUBMITTED = re.compile(r"Job (\S+) has been submitted with SLURM jobid (\S+) \(log: (.*)\)\.")
_ENDED = re.compile(r"SLURM-job '(\S+)' failed.*?SLURM status is: '(\w+)'")
# Of a group of jobs, Snakemake reports the log but not the status.
_BLAMED = re.compile(r"[/\\](\d+)\.log.* \(check log file")
_REFUSED = re.compile(r"SLURM sbatch failed. The error message was '(.*)")
_RETRIED = re.compile(r"Trying to restart job (\S+)\.")
_STATUS_IN_LOG = {
    "DUE TO TIME LIMIT": "TIMEOUT",
    "oom-kill": "OUT_OF_MEMORY",
    "oom_kill": "OUT_OF_MEMORY",
}
_REMEDIES = {
    "TIMEOUT": "Give it more time with `-- --set-resources RULE:runtime=MINUTES`.",
    "OUT_OF_MEMORY": "Give it more memory with `-- --set-resources RULE:mem_mb=MB`.",
}


def _tail(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            stream.seek(max(file.stat().st_size - _TAIL_BYTES, 0))
            return stream.read().decode("utf-8", "replace")
    except OSError:
        return ""


def causes(logs: Path, since: float) -> list[str]:
    """The first few distinct errors in the logs that were written after the time `since`."""
    found: dict[str, Path] = {}
    for log in sorted(logs.rglob("*.log")):
        if log.stat().st_mtime >= since and log.name != "snakemake.log":
            _, mark, cause = _tail(log).partition(MARK)
            if mark:
                found.setdefault(cause.strip(), log)
    return [f"{cause}\n(from {log})" for cause, log in found.items()][:_SHOWN]


class Failures:
    """Reads Snakemake's output, for the failures that a job could not put in its own log."""

    def __init__(self) -> None:
        self._tail: deque[str] = deque(maxlen=30)
        self._is_full = False
        self._said: list[str] = []
        self._refusals: list[str] = []
        # By Slurm's number: Snakemake's id with the log, and the status of a failed last attempt.
        self._submitted: dict[str, tuple[str, Path]] = {}
        self._ended: dict[str, str] = {}

    def read(self, line: str) -> None:
        self._tail.append(line)
        self._is_full |= bool(_FULL.search(line))
        if MARK in line:
            self._said.append(line.partition(MARK)[2].strip())
        elif found := _SUBMITTED.search(line):
            self._submitted[found[2]] = (found[1], Path(found[3]))
        elif (found := _ENDED.search(line)) and found[1] in self._submitted:
            self._ended[found[1]] = found[2]
        elif (found := _BLAMED.search(line)) and found[1] in self._submitted:
            self._ended.setdefault(found[1], "FAILED")
        elif found := _REFUSED.search(line):
            self._refusals.append(found[1].strip().removesuffix("'."))
        elif found := _RETRIED.search(line):
            self._ended = {
                number: status
                for number, status in self._ended.items()
                if self._submitted[number][0] != found[1]
            }

    def explain(self, logs: Path, since: float, *, with_tail: bool) -> str:
        """Why the workflow failed, and what to do."""
        found = causes(logs, since)
        if self._is_full and not any(map(_FULL.search, found)):
            remedy = "Free some space there, or in $TMPDIR, and run the same command again."
            return f"{logs.parent}: the disk or quota is full. {remedy}"
        statuses = {number: self._status(number) for number in self._ended}
        ended = [
            self._slurm_failure(number, status)
            for number, status in statuses.items()
            if status != "FAILED" or not found
        ]
        refused = [
            f"Slurm refused a job: {reason}\nCheck the account, the partition and their limits."
            for reason in self._refusals
        ]
        if found := list(dict.fromkeys([*found, *ended, *refused] or self._said)):
            return f"\n{MARK}".join(found[:_SHOWN])
        return (
            ("".join(self._tail) + "\n")
            * with_tail
            + "The workflow stopped. If a job was killed, it may have run out of memory or time. "
            f"The same command takes up the work again. The full log is {logs / 'snakemake.log'}."
        )

    def _status(self, number: str) -> str:
        text = _tail(self._submitted[number][1])
        logged = (status for words, status in _STATUS_IN_LOG.items() if words in text)
        return next(logged, self._ended[number])

    def _slurm_failure(self, number: str, status: str) -> str:
        log = self._submitted[number][1]
        rule = re.findall(r"/(?:rule|group)_(\w+)/", log.as_posix()) or ["unknown"]
        last_lines = "\n".join(_tail(log).splitlines()[-15:])
        detail = _REMEDIES.get(status) or f"Its log ends:\n{last_lines}"
        return f"Slurm job {number} ({rule[-1]}) ended as {status}. {detail}\n(from {log})"
