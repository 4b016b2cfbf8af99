"""A plain list of scores, one to a line, as qvality takes them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.columnar.numerals import decimal_mark, parse_numbers
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format

_NUMBER = re.compile(r"[+−-]?([\d.,]*\d[\d.,]*(e[+-]?\d+)?|inf|nan)", re.IGNORECASE)
_PADDING = ' \t",;'


def sniff(head: str) -> bool:
    """Numbers from the first line on, or below a one-word title."""
    lines = head.split("\n")
    cells = [cell for line in lines[:50] if (cell := line.strip(_PADDING)) and cell[0] != "#"]
    if cells and not _NUMBER.fullmatch(cells[0]) and re.fullmatch(r"[\w .()-]+", cells[0]):
        cells = cells[1:]
    return bool(cells) and all(_NUMBER.fullmatch(cell) for cell in cells[:20])


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    lines = [
        (number, cell)
        for number, line in numbered_lines(path)
        if (cell := line.strip(_PADDING)) and cell[0] != "#"
    ]
    if lines and not _NUMBER.fullmatch(lines[0][1]):
        del lines[0]
    cells = [cell for _, cell in lines]
    values, is_word = parse_numbers(pa.array(cells, pa.string()), decimal_mark(cells[:1000]))
    if is_word.any():
        number, cell = lines[is_word.argmax()]
        raise InputError(
            path, f"'{cell[:60]}' is not a number", "Give one score to a line.", f"line {number}"
        )
    frame = pd.DataFrame({"spectrum": pd.Series(np.arange(len(values)) + 1).astype("str")})
    frame = frame.assign(charge=0, peptide="", sequence="", proteins="", score=values)
    return [RawResults(frame, "scores", score="score", transform="none", scores_only=True)]


FORMAT = Format("a plain list of scores", sniff, read)
