"""Errors that are shown to the user as they stand, without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

_END = 600

MARK = "decoyflow: error: "
WARNING = "decoyflow: warning: "


class DecoyflowError(Exception):
    """Something that the user can put right. The message says how."""


class InputError(DecoyflowError):
    """A fault in a file, worded as ``file, place: cause. Remedy.``"""

    def __init__(
        self, path: str | PathLike[str], cause: str, remedy: str, place: str | None = None
    ) -> None:
        super().__init__(path, cause, remedy, place)
        self.path, self.cause, self.remedy, self.place = path, cause, remedy, place

    def __str__(self) -> str:
        where = f"{self.path}, {self.place}" if self.place else f"{self.path}"
        return f"{where}: {self.cause.rstrip('.')}. {self.remedy}"


class CannotFit(DecoyflowError):
    """The data do not support a model. Callers name a fallback and go on."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest right spelling of `word`, else with all the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_folded[near[0]]}'?"
    return f"Choose from: {', '.join(by_folded.values())}."


def escaped(text: str) -> str:
    """With a code for each NUL, and for each byte of a path or argument that is not UTF-8."""
    return re.sub("[\0\ud800-\udfff]", lambda bad: f"\\x{ord(bad[0]) % 256:02x}", text)


def describe(error: BaseException) -> str:
    """The message for a failure that is no bug of ours."""
    if isinstance(error, MemoryError):
        return "Out of memory. Use a larger machine, or `decoyflow run`, which works run by run."
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        text = f"{where}{error.strerror}. Check the path, its permissions and the free space."
    else:
        text = str(error)
    # A message may quote a value of any length. Its place and its remedy are at its ends.
    return "\n".join(
        line if len(line) < 3 * _END else f"{line[:_END]} […] {line[-_END:]}"
        for line in escaped(text).split("\n")
    )
