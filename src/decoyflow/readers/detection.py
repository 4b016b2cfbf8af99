"""Telling the format of a result file, and finding its reader."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, InputError, suggest
from decoyflow.io.files import read_head
from decoyflow.registry.formats import FORMATS

_ALIASES = {"mzid": "mzidentml", "table": "mapped", "tandem": "xtandem", "omx": "omssa_omx"}


def format_name(word: str) -> str:
    """The key of `FORMATS` that `word` means, whatever its case and punctuation."""
    names = {name.replace("_", ""): name for name in FORMATS} | _ALIASES
    try:
        return names["".join(filter(str.isalnum, word.lower().replace("+", "plus")))]
    except KeyError:
        raise DecoyflowError(f"Unknown result format '{word}'. {suggest(word, FORMATS)}") from None


def get_reader(name: str) -> ModuleType:
    """The module that reads the format `name`."""
    return import_module(FORMATS[format_name(name)].module)


def detect_format(path: Path, settings: ReadingSettings | None = None) -> str:
    """The format of a file, told from its content. A column mapping that fits comes first."""
    head = read_head(path)
    starts_with_tag = head.lstrip().startswith("<")
    mapping = settings.columns if settings and not starts_with_tag else None
    if mapping and get_reader("mapped").fits(head, mapping):
        return "mapped"
    for name, known in FORMATS.items():
        if known.markup == starts_with_tag and get_reader(name).sniff(head):
            return name
    if mapping:
        return "mapped"
    raise InputError(path, *_why_unknown(head))


def _why_unknown(head: str) -> tuple[str, str]:
    if not head.strip():
        return "the file is empty", "Check the step that wrote it."
    if head.lstrip().startswith(">"):
        return "this is a FASTA file, not search results", "Give it with --fasta."
    if any(mark in head for mark in ("BEGIN IONS", "<mzML", "<mzXML")):
        return (
            "this file holds spectra, not search results",
            "Search it with `decoyflow run --spectra`.",
        )
    titles = "; ".join(known.title for known in FORMATS.values())
    return "these are not search results in a known format", f"The formats are: {titles}."
