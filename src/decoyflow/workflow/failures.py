"""Bringing a failed job's cause from its log to the terminal, wherever the job ran."""

from pathlib import Path

MARK = "decoyflow: error: "
_TAIL_BYTES = 2**14


def causes(logs: Path, since: float) -> list[str]:
    """The distinct errors in the logs that were written after the time `since`."""
    found = {}
    for log in sorted(logs.rglob("*.log")):
        status = log.stat()
        if status.st_mtime >= since and log.name != "snakemake.log":
            with log.open("rb") as stream:
                stream.seek(max(status.st_size - _TAIL_BYTES, 0))
                _, mark, cause = stream.read().decode("utf-8", "replace").partition(MARK)
            if mark:
                found.setdefault(cause.strip(), log)
    return [f"{cause}\n(from {log})" for cause, log in found.items()]
