"""What a format says of itself and of its engine.

A format is one module with a `FORMAT`, and one line in `registry`. Its reader only transcribes:
choosing the score, finding decoys by name and naming runs are done once for all, by `load`.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, suggest
from decoyflow.io.notes import Notes
from decoyflow.registry import About
from decoyflow.registry.formats import FORMATS, GUESTS

if TYPE_CHECKING:
    from decoyflow.readers.base import RawResults

_ALIASES = {"mzid": "mzidentml", "table": "mapped", "tandem": "xtandem", "omx": "omssa_omx"}


class Engine(NamedTuple):
    """A program that scores matches. Its columns are named as by `scores.folded`, with spaces."""

    name: str
    about: About
    scores: str  # the main one first
    mention: str = ""  # finds its name in a file's lower-case text, or before a score's colon
    fitted: str = ""  # those of its scores that it learned from the decoys
    signs: str = ""  # features by which its PINs are known
    accessions: Mapping[str, str] = {}  # of its scores in the PSI-MS vocabulary


class Format(NamedTuple):
    title: str
    sniff: Callable[[str], bool]  # is given the start of a file
    read: Callable[[Path, ReadingSettings, Notes], list["RawResults"]]
    engine: Engine | None = None  # the one that is at home here
    markup: bool = False  # its files start with a tag
    decoys: str = ""  # how to make the program write its decoys


def format_name(word: str) -> str:
    """The key of `FORMATS` that `word` means, whatever its case and punctuation."""
    names = {name.replace("_", ""): name for name in FORMATS} | _ALIASES
    try:
        return names["".join(filter(str.isalnum, word.lower().replace("+", "plus")))]
    except KeyError:
        raise DecoyflowError(f"Unknown result format '{word}'. {suggest(word, FORMATS)}") from None


def get_format(name: str) -> Format:
    return import_module(FORMATS[format_name(name)]).FORMAT


def engines() -> dict[str, Engine]:
    """Every engine that is known, by name."""
    hosts = (import_module(module).FORMAT.engine for module in FORMATS.values())
    return {engine.name: engine for engine in (*hosts, *import_module(GUESTS).ENGINES) if engine}
