"""Telling the format of a result file."""

from importlib import import_module
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.readers.catalog import get_format
from decoyflow.readers.parquet import table_head
from decoyflow.registry.formats import FORMATS


def detect_format(path: Path, settings: ReadingSettings | None = None) -> str:
    """The format of a file, told from its content. A column mapping that fits comes first."""
    head = table_head(path, 2**16)
    starts_with_tag = head.lstrip().startswith("<")
    mapping = settings.columns if settings and not starts_with_tag else None
    if mapping and import_module(FORMATS["mapped"]).fits(head, mapping):
        return "mapped"
    for name in FORMATS:
        if (known := get_format(name)).markup == starts_with_tag and known.sniff(head):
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
    titles = "; ".join(get_format(name).title for name in FORMATS)
    return "these are not search results in a known format", f"The formats are: {titles}."
