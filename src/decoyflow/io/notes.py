"""Warnings and fallbacks on their way to the log, summary.json and the report."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace

log = logging.getLogger("decoyflow")


@dataclass(frozen=True)
class Note:
    """`kind` is "info", "warning" or "fallback"; `code` is a stable name such as "few-decoys"."""

    kind: str
    code: str
    message: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


class Notes:
    """An ordered set of notes. Each is logged when first made."""

    def __init__(self, stored: Iterable[Mapping[str, str]] = (), *, quiet: bool = False) -> None:
        self._notes = dict.fromkeys(Note(**note) for note in stored)
        self._quiet = quiet

    def info(self, code: str, message: str) -> None:
        """Record a choice that the user may want to know of, such as a detected decoy tag."""
        self.add(Note("info", code, message))

    def warn(self, code: str, message: str, remedy: str) -> None:
        """Record something that may harm the result, and what to do about it."""
        self.add(Note("warning", code, message, remedy))

    def fallback(self, code: str, message: str, remedy: str = "") -> None:
        """Record that a simpler method stood in for the one asked for."""
        self.add(Note("fallback", code, message, remedy))

    def add(self, note: Note) -> None:
        if note not in self._notes and not self._quiet:
            if note.kind == "info":
                log.info("%s", note)
            else:
                log.warning("[%s] %s", note.code, note)
        self._notes[note] = None

    def extend(self, notes: Iterable[Note], subject: str = "") -> None:
        """Add `notes`, each prefixed with `subject` when one is given."""
        for note in notes:
            self.add(replace(note, message=f"{subject}: {note.message}") if subject else note)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    def codes(self) -> set[str]:
        return {note.code for note in self}

    def to_json(self) -> list[dict[str, str]]:
        return [asdict(note) for note in self]
