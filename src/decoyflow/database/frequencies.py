"""Residue frequencies, and drawing residues from them."""

import math
import re
from pathlib import Path

import numpy as np

from decoyflow.bundle import RESOURCES
from decoyflow.database.residues import BREAK, Text, blocks
from decoyflow.io import files
from decoyflow.io.errors import InputError
from decoyflow.stats.arrays import Floats

_TABLE_BITS = 20
_REMEDY = "Write one residue and its frequency on each line, such as 'A 78.05'."


def read_frequencies(source: str | Path) -> Floats:
    """The share of each byte, from "robinson" or from a table of residues and any weights."""
    is_builtin = str(source).casefold() == "robinson"
    path = RESOURCES / "residue_frequencies.tsv" if is_builtin else Path(source)
    weights: dict[str, float] = {}
    may_be_header = True
    for number, line in files.numbered_lines(path):
        line = line.replace('"', "").strip(" \t,;")
        if not line or line.startswith("#"):
            continue
        found = re.fullmatch(r"([A-Za-z])[\s,;:=]+(\S+)", line)
        if not found and may_be_header and not re.search(r"\d", line):
            continue
        may_be_header = False
        try:
            weight = float(found[2].removesuffix("%").replace(",", ".")) if found else math.nan
        except ValueError:
            weight = math.nan
        if not found or not 0 <= weight < math.inf:
            cause = f"{line[:40]!r} is not a residue with a frequency of 0 or more"
            raise InputError(path, cause, _REMEDY, f"line {number}")
        if (residue := found[1].upper()) in weights:
            raise InputError(path, f"{residue} is listed twice", _REMEDY, f"line {number}")
        weights[residue] = weight
    if not sum(weights.values()):
        raise InputError(path, "no residue has a frequency above 0", _REMEDY)
    shares = np.zeros(256)
    shares[[ord(residue) for residue in weights]] = list(weights.values())
    return shares / shares.sum()


def frequencies_of(text: Text) -> Floats:
    """The share of each byte among the residues of a packed text."""
    counts = np.sum([np.bincount(block, minlength=256) for _, block in blocks(text)], axis=0)
    counts[BREAK] = 0
    return counts / counts.sum()


class ResidueSource:
    """An endless seeded string of independent residues, with shares exact to 1e-6."""

    def __init__(self, shares: Floats, seed: int) -> None:
        edges = np.round(np.cumsum(shares) * 2**_TABLE_BITS).astype(np.int64)
        self._table = np.repeat(np.arange(256, dtype=np.uint8), np.diff(edges, prepend=0))
        self._bits = np.random.PCG64(seed % 2**64)

    def draw(self, count: int) -> Text:
        """The next `count` residues."""
        slots = self._bits.random_raw(count) >> np.uint64(64 - _TABLE_BITS)
        return self._table.take(slots.view(np.int64))
