"""Where public data come from, and how raw files are converted."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from decoyflow.config.base import OneOrMore, Section, anchor


def _accession(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{3,4}[0-9]{6,}", text.strip().upper()):
        raise ValueError(f"'{text}' is no project accession. Write it like PXD001077.")
    return text.strip().upper()


def _program(text: str, info: ValidationInfo) -> str:
    is_on_path = Path(text).name == text and Path(text).suffix.lower() not in (".exe", ".dll")
    return text if is_on_path else str(anchor(Path(text), info))


class PrideSettings(Section):
    """A public project to reanalyse."""

    accession: Annotated[str, AfterValidator(_accession)] | None = None
    """Such as PXD001077."""
    files: Annotated[tuple[str, ...], OneOrMore] = ()
    """Patterns such as `*_F1?.raw`. By default the peak lists, else the raw files."""


class UniprotSettings(Section):
    """What is downloaded of a UniProt proteome."""

    reviewed: bool = False
    """Only its Swiss-Prot entries."""
    isoforms: bool = False
    """Isoforms as well as the canonical sequences."""
    release: str | None = Field(None, pattern=r"^\d{4}_\d\d$")
    """Such as `"2025_04"`, in quotes: take this release from the cache, not the newest."""


class ThermoSettings(Section):
    """The conversion of Thermo raw files."""

    path: Annotated[str, AfterValidator(_program)] | None = None
    """ThermoRawFileParser, if it is not on the PATH. An `.exe` is started with mono."""
