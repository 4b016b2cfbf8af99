"""Numbers as programs and spreadsheets write them in the cells of a table."""

import re
from collections.abc import Iterable

import numpy as np
import orjson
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


def spell_numbers(values: Floats) -> pa.Array:
    """The shortest text that reads back as each value, as Arrow spells it. NaN is missing.

    orjson is four times as fast, and differs only in where it turns to exponents, and in ".0".
    """
    size = np.abs(values)
    is_odd = ~(size < 1e10) | ((size >= 1e-6) & (size < 1e-5))
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    listed = listed[1:-1] + b"," * bool(len(values))
    if (np.floor(values) == values).any():
        listed = listed.replace(b".0,", b",")
    ends = np.flatnonzero(np.frombuffer(listed, np.uint8) == ord(",")) - np.arange(len(values))
    buffers = pa.py_buffer(np.append(0, ends)), pa.py_buffer(listed.replace(b",", b""))
    text = pa.LargeStringArray.from_buffers(len(values), *buffers)
    if is_odd.any():
        rest = pa.array(values[is_odd], from_pandas=True).cast(text.type)
        text = pc.replace_with_mask(text, is_odd, rest)
    return text
