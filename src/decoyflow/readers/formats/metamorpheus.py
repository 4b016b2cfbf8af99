"""MetaMorpheus's .psmtsv. Candidates that tie share a row, their cells being joined by "|"."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry import unimod
from decoyflow.chemistry.conventions import with_masses
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.sheet import Sheet, Spelled
from decoyflow.readers.table import Table, one_row_per_match
from decoyflow.registry import About

_PROTEINS, _MASS = "proteinaccession accession", "peptidemonoisotopicmass monoisotopicmass"
_LABEL = "decoycontaminanttarget"
# Such as [Common Fixed:Carbamidomethyl on C] or [Metal:Fe[III] on D].
_MODIFICATION = re.compile(r"\[[^][:]*:((?:[^][]|\[[^][]*\])*)\]")


def _tag(found: re.Match[str]) -> str:
    entry = unimod.find(found[1].rpartition(" on ")[0])
    return f"[{entry.tag if entry else found[1]}]"


def _peptides(sheet: Sheet) -> Spelled:
    written = sheet.text("fullsequence", filled=True)
    return sheet.peptides(written.str.replace(_MODIFICATION, _tag, regex=True))


def _labels(sheet: Sheet) -> pd.Series:
    """T, C (contaminant) or D for each protein. Entrapment has an E in front."""
    cells = sheet.text(_LABEL, filled=True)
    return sheet.labels_of(
        cells.str.replace(r"^E?D(\|E?D)*$", "d", regex=True).str.replace(
            r"^E?[TCD](\|E?[TCD])*$", "t", regex=True
        )
    )


_TABLE = Table(
    "metamorpheus",
    required=f"filename scannumber fullsequence score {_LABEL}",
    text=f"fullsequence crosstype {_LABEL} {_MASS} missedcleavages massdiffppm",
    features="score deltascore numexperimentalpeaks qvalue pep pepqvalue",
    run="filename",
    spectrum="scannumber",
    charge="precursorcharge",
    peptide=_peptides,
    proteins=_PROTEINS,
    separators="|",
    label=_labels,
    exp_mass="precursormass",
    calc_mass=_MASS,
    minutes="scanretentiontime",
)


def _untie(sheet: Sheet, names: list[str]) -> None:
    """Give each peptide a row. A cell that does not list one value for each holds for all."""
    written = sheet.table[sheet.find("fullsequence")]
    counts = written.str.count(r"\|").to_numpy(int) + 1
    rows = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    sheet.table = sheet.table.iloc[rows]
    tied = counts[rows] > 1
    for name in names:
        cells = sheet.table[name].to_numpy(object)
        cells[tied] = [
            parts[place] if len(parts := cell.split("|")) == count else cell
            for cell, place, count in zip(
                cells[tied], places[tied], counts[rows][tied], strict=True
            )
        ]
        sheet.table[name] = pd.array(cells, dtype="str")
    sheet.renumber()


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _TABLE.layout)
    if sheet.find("crosstype"):
        cause = "it holds cross-linked peptides, whose error rate needs another decoy count"
        raise InputError(path, cause, "Use a tool made for cross-links.")
    numbers = sheet.find_all(f"{_MASS} missedcleavages massdiffppm")
    _untie(sheet, [*sheet.find_all(f"fullsequence {_LABEL} {_PROTEINS}"), *numbers])
    for name in numbers:
        sheet.as_numbers(name)
    frame = _TABLE.frame(sheet)
    return [RawResults(one_row_per_match(with_masses(frame)), "metamorpheus")]


_ENGINE = Engine(
    "metamorpheus",
    About("MetaMorpheus", term=("MS:1002826", "MetaMorpheus")),
    "score",
    "metamorpheus",
)
FORMAT = Format(
    "MetaMorpheus psmtsv",
    _TABLE.sniff,
    read,
    _ENGINE,
    decoys="Give AllPSMs.psmtsv of a search task with WriteDecoys and WriteHighQValuePsms on.",
)
