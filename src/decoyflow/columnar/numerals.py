"""Numbers as programs and spreadsheets write them in the cells of a table."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.stats.arrays import Bools, Floats

MISSING = (
    *("", "-", "na", "n/a", "nan", "-nan", "-nan(ind)", "nan(ind)", "null", "none", "<na>"),
    *("#n/a", "#num!", "#div/0!", "#value!", "-1.#ind", "1.#qnan", "n. def.", "–", "—"),
)
_PLAIN = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_RESPELLINGS = {"−": "-", "∞": "inf", "1.#inf": "inf", "true": "1", "false": "0"}


def decimal_mark(cells: Iterable[str], default: str = ".") -> str:
    """The mark, "." or ",", of most cells that cannot be a whole number in groups of three."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        found = re.fullmatch(r"[+-]?([\d.,]*)([.,])(\d+)([eE][+-]?\d+)?", cell.strip())
        if found and found[2] not in found[1]:
            grouped = len(found[3]) == 3 and not found[4] and re.fullmatch(r"[1-9]\d?\d?", found[1])
            votes[found[2]] += not grouped
    return default if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def parse_numbers(cells: pa.Array | pa.ChunkedArray, mark: str = ".") -> tuple[Floats, Bools]:
    """The value of each cell, NaN where it has none, and which cells are not numbers at all."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    missing = pc.is_in(text, pa.array(MISSING, text.type))
    for old, new in _RESPELLINGS.items():
        text = pc.replace_substring(text, old, new)
    separator = rf"[{',' if mark == '.' else '.'} '’\x{{a0}}\x{{202f}}]"
    grouped = rf"^[+-]?[1-9]\d?\d?({separator}\d{{3}})+([{mark}]\d*)?$"
    text = pc.if_else(
        pc.match_substring_regex(text, grouped),
        pc.replace_substring_regex(text, separator, ""),
        text,
    )
    text = pc.replace_substring(text, mark, ".")
    valid = pc.match_substring_regex(text, _PLAIN)
    values = pc.cast(pc.if_else(valid, text, "nan"), pa.float64())
    return np.array(values), np.array(pc.invert(pc.or_(valid, missing)), dtype=bool)
