"""Any delimited table, through the column mapping in the settings."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.header import find_header
from decoyflow.config.reading import ColumnMapping, ReadingSettings
from decoyflow.io.errors import InputError, suggest
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.parquet import table_head
from decoyflow.readers.sheet import (
    DECOY_WORDS,
    LABEL_WORDS,
    TRUTH_WORDS,
    Layout,
    Sheet,
    key,
)
from decoyflow.readers.table import one_row_per_match

_TEXT = ("spectrum", "peptide", "proteins", "run", "charge", "label")
_NUMBERS = ("score", "delta", "exp_mass", "calc_mass", "rt_seconds")


def _names(mapping: ColumnMapping, roles: tuple[str, ...]) -> list[str]:
    return [name for role in roles if (name := getattr(mapping, role))]


def _layout(mapping: ColumnMapping) -> Layout:
    required, text = (map(key, _names(mapping, roles)) for roles in (_TEXT + _NUMBERS, _TEXT))
    return Layout(" ".join(dict.fromkeys(required)), " ".join(text))


def sniff(head: str) -> bool:
    """No content tells this format: see `fits`."""
    return False


def fits(head: str, mapping: ColumnMapping) -> bool:
    """Whether the file has all the columns that `mapping` names."""
    return _layout(mapping).sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    mapping = settings.columns
    if mapping is None:
        raise InputError(path, "its columns have no known names", "Map them with `columns`.")
    _check_names(path, mapping)
    sheet = Sheet.read(path, _layout(mapping))
    keys = {role: key(getattr(mapping, role) or " ") or "?" for role in _TEXT + _NUMBERS}
    for role in _NUMBERS:
        if (name := sheet.find(keys[role])) and sheet.table[name].dtype != np.float64:
            raise InputError(path, f"'{name}' does not hold numbers", f"Correct columns.{role}.")
    run = sheet.text(keys["run"])
    facts = {role: sheet.numbers(keys[role]) for role in ("exp_mass", "calc_mass", "rt_seconds")}
    mass = facts["calc_mass" if mapping.calc_mass else "exp_mass"]
    columns = {
        "run": run,
        "spectrum": spectrum_ids(sheet.text(keys["spectrum"], filled=True), run),
        "charge": sheet.charges(keys["charge"]),
        **sheet.peptides(sheet.text(keys["peptide"], filled=True), mass),
        "proteins": sheet.proteins(keys["proteins"], separators=mapping.protein_separator),
        "label": _labels(sheet, keys["label"], mapping.decoy_value) if mapping.label else None,
        **facts,
    }
    score, delta = sheet.find(keys["score"]), sheet.find(keys["delta"])
    frame = sheet.frame(**columns, **{name: sheet.table[name] for name in (score, delta) if name})
    frame = one_row_per_match(frame, also=[score] if score else [])
    return [RawResults(frame, scores.engine_name(mapping.engine), score=score, delta=delta)]


def _check_names(path: Path, mapping: ColumnMapping) -> None:
    head, wanted = table_head(path), _names(mapping, _TEXT + _NUMBERS)
    if fits(head, mapping):
        return
    keys = set(map(key, wanted))
    header = find_header(head, lambda cells: len(cells) > 1 and bool(keys & set(map(key, cells))))
    header = header or find_header(head, lambda cells: len(cells) > 2)
    names = header.names if header else ()
    missing = next(name for name in wanted if key(name) not in map(key, names))
    remedy = suggest(missing, names) if names else "Check the file and the setting `columns`."
    raise InputError(path, f"it has no column '{missing}'", remedy)


def _labels(sheet: Sheet, name: str, decoy_value: str | None) -> pd.Series:
    """Whether 1 means decoy is told by the column's name, or by a -1 among its values."""
    cells = sheet.table[sheet.find(name)].str.casefold()
    if decoy_value is not None:
        return sheet.text(name).str.casefold() == decoy_value.casefold()
    says_decoy, says_target = bool(re.search("decoy|rev|random", name)), "target" in name
    if cells.str.startswith("-1").any() or (says_target and not says_decoy):
        return sheet.labels(name, words=LABEL_WORDS)
    if says_decoy and not says_target:
        return sheet.labels(name, words=TRUTH_WORDS | DECOY_WORDS)
    if not cells.isin([*DECOY_WORDS, ""]).all():
        raise InputError(
            sheet.path,
            f"it is not plain which value of '{sheet.find(name)}' means decoy",
            "Set columns.decoy_value.",
        )
    return sheet.labels(name, words=DECOY_WORDS)


FORMAT = Format("any table, through the setting `columns`", sniff, read)
