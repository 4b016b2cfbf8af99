"""One engine's delimited table, with the steps that all such readers share."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry import proforma
from decoyflow.chemistry.conventions import read_lower_case, without_charges
from decoyflow.chemistry.notation import NotationError
from decoyflow.columnar.delimited import read_table
from decoyflow.columnar.header import Header, find_header
from decoyflow.columnar.numerals import decimal_mark, parse_numbers
from decoyflow.columnar.text import arrow_text, is_visible, text_bytes
from decoyflow.io.errors import InputError
from decoyflow.readers.base import DESCRIPTIVE
from decoyflow.readers.ids import decoded, protein_lists
from decoyflow.readers.parquet import is_parquet, read_parquet, table_head
from decoyflow.readers.scores import main_score

# Ids, positions and counts of proteins say nothing of a match, yet may betray its label.
_NOT_FEATURES = re.compile(
    r"(psm|spec|scan|spectrum|row|query|record|peptide|protein|file|decoy)?(id|idx|index|nr|number)"
    r"|scan(num|no)?|unnamed\d*|(protein)?(start|end|stop)|numproteins?(groups)?|proteincount|\w+filepos"
)
# With a unit, in brackets or with its sign behind it. Such a feature must not vanish unnoticed.
_DRESSED_NUMBER = r"\(\d+[.,]\d+\)|-?\d+[.,]\d+(-|%| [a-zA-Z]{1,3})"
# The apostrophe that keeps a spreadsheet from taking text for a formula.
_GUARDED = r"""(^|[;\t])'([=+\-@"])"""
DECOY_WORDS = {"decoy": True, "target": False, "d": True, "t": False}
TRUTH_WORDS = {
    **dict.fromkeys(("1", "+1", "1.0", "true", "yes", "y", "+", "wahr", "vrai"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", "falsch", "faux"), False),
}
# As in a PIN: 1 is a target.
LABEL_WORDS = DECOY_WORDS | {word: not true for word, true in TRUTH_WORDS.items()}
LABEL_WORDS |= {"-1": True, "-1.0": True}
# The columns "peptide" and "sequence".
Spelled = dict[str, pd.Series]


@lru_cache(2**12)
def key(name: str) -> str:
    """A column's name without case or punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


@dataclass(frozen=True)
class Layout:
    """A format's columns, as keys separated by spaces. "a|b" is either name.

    `unwanted` and `numbers` may hold patterns. Given `numbers`, only those and `text` are read.
    """

    required: str
    text: str
    unwanted: str = ""
    numbers: str = ""

    def is_text(self, name: str) -> bool:
        return key(name) in self.text.split()

    def is_unwanted(self, name: str) -> bool:
        listed = re.fullmatch(
            "|".join((self.numbers or self.unwanted).split()) or "(?!)", key(name)
        )
        return not (listed or self.is_text(name)) if self.numbers else bool(listed)

    def is_header(self, cells: list[str]) -> bool:
        wanted = self.required.split()
        if len(cells) < len(wanted):
            return False
        keys = {key(cell) for cell in cells}
        return all(keys.intersection(names.split("|")) for names in wanted)

    def sniff(self, head: str) -> bool:
        return find_header(head, self.is_header) is not None


class Sheet:
    """A table whose columns are taken by name. The numeric ones left over are the features."""

    def __init__(self, path: Path, table: pd.DataFrame, header: Header | None = None) -> None:
        """The index of `table` holds the numbers of its lines."""
        self.path, self.table = path, table
        self.header = header or Header(tuple(table.columns), (), "\t")
        self._lines: pd.Index | None = None

    @classmethod
    def read(cls, path: Path, layout: Layout, **options: Any) -> Self:
        """A delimited or Parquet file. The `options` are those of `read_table`."""
        header = find_header(table_head(path), layout.is_header)
        if header is None:
            names = ", ".join(names.split("|")[0] for names in layout.required.split())
            raise InputError(path, f"no row names the columns {names}", "Check the file's format.")
        if is_parquet(path):
            return cls(path, read_parquet(path, layout.is_text, layout.is_unwanted))
        required = re.split(r"[ |]", layout.required)
        last = max(place for place, name in enumerate(header.names) if key(name) in required)
        table = read_table(
            path,
            is_header=layout.is_header,
            text_columns=layout.is_text,
            unwanted=layout.is_unwanted,
            complete=last + 1,
            strict=True,
            numbered=True,
            **options,
        )
        for name in header.names:
            if header.names.count(name) > 1 and name in table:
                twin = table.pop(f"{name}.1") if f"{name}.1" in table else None
                if twin is not None and not twin.equals(table[name]):
                    raise InputError(path, f"two columns are named '{name}'", "Rename one.")
        table.columns = [re.sub(_GUARDED, r"\1\2", name) for name in table.columns]
        return cls(path, table, header)

    def renumber(self) -> None:
        """After rows were repeated, give each its own index. Errors still name its line."""
        self._lines, self.table = self.table.index, self.table.reset_index(drop=True)

    def find(self, *keys: str) -> str | None:
        """The name of the first of these columns that the table has."""
        names = {key(name): name for name in reversed(self.table.columns)}
        return next((names[wanted] for wanted in keys if wanted in names), None)

    def find_all(self, keys: str) -> list[str]:
        return [name for wanted in keys.split() if (name := self.find(wanted))]

    def fault(self, rows: pd.Series, cause: str, remedy: str) -> InputError:
        """An error at the first of the marked rows."""
        line = rows.idxmax() if self._lines is None else self._lines[rows.idxmax()]
        unit = "row" if is_parquet(self.path) else "line"
        return InputError(self.path, cause, remedy, f"{unit} {line}")

    def text(self, *keys: str, filled: bool = False) -> pd.Series:
        """Take a text column; empty if there is none. With `filled`, no cell may be empty."""
        name = self.find(*keys)
        if name is None:
            return self.repeated("")
        cells = self.table.pop(name)
        if filled and (empty := cells == "").any():
            raise self.fault(empty, f"'{name}' is empty", "Fill the cell or remove the row.")
        if _has_apostrophe(cells):
            cells = cells.str.replace(_GUARDED, r"\1\2", regex=True)
        return cells

    def repeated(self, text: str) -> pd.Series:
        return decoded(np.zeros(len(self.table), np.int8), [text], self.table)

    def numbers(self, *keys: str, times: float = 1.0) -> pd.Series | None:
        """Take a numeric column, if there is one."""
        name = self.find(*keys)
        if name is None or self.table[name].dtype != np.float64:
            return None
        values = self.table.pop(name)
        return values if times == 1 else values * times

    def as_numbers(self, name: str) -> None:
        """Turn a text column into numbers: the first, where a cell lists several."""
        cells = self.table[name].str.replace(r"\|.*", "", regex=True)
        mark = decimal_mark(re.sub(r"[\s']", "", cell) for cell in cells.iloc[:1000])
        self.table[name], is_word = parse_numbers(arrow_text(cells), mark)
        if is_word.any():
            cause = f"'{cells[is_word].iloc[0][:60]}' in the column '{name}' is not a number"
            raise self.fault(pd.Series(is_word, cells.index), cause, "Correct the cell.")

    def recoded(self, cells: pd.Series, meaning: Callable[[str], Any], what: str) -> pd.Series:
        """`meaning` of each cell, asked once per distinct value. It raises for a wrong one."""
        codes, distinct = pd.factorize(cells)
        values = []
        for cell in distinct:
            try:
                values.append(meaning(cell))
            except (KeyError, ValueError):
                raise self.fault(
                    cells == cell, f"'{cell[:60]}' is not {what}", "Correct it."
                ) from None
        return pd.Series(pd.array(values).take(codes), index=cells.index)

    def charges(self, *keys: str) -> pd.Series:
        """Take the charge, written as 2, +2, 2+ or 2.0. It is 0 where it is absent."""
        return self.recoded(self.text(*keys), _charge, "a charge").astype(np.int16)

    def labels(self, *keys: str, words: Mapping[str, bool] = LABEL_WORDS) -> pd.Series:
        """Take the declared labels: true for a decoy, missing where the cell is empty."""
        return self.labels_of(self.text(*keys), words)

    def labels_of(self, cells: pd.Series, words: Mapping[str, bool] = LABEL_WORDS) -> pd.Series:
        known = {**dict.fromkeys(("", "na", "nan", "n/a"), pd.NA), **words}
        return self.recoded(
            cells,
            lambda cell: known[re.sub(r"[.,]0+$", "", cell.casefold()).replace("−", "-")],
            "a label of target or decoy",
        ).astype("boolean")

    def peptides(self, cells: pd.Series, mass: pd.Series | None = None) -> Spelled:
        """The peptide and sequence of peptides in an inline notation. `mass` settles doubts."""
        cells = without_charges(cells.set_axis(self.table.index))
        try:
            peptide, sequence = proforma.normalize(cells)
        except NotationError as error:
            rows = cells.str.contains(rf"{re.escape(error.piece)}(?:[^\d]|$)")
            raise self._unclear(rows, cells, f"the number in '{error.piece}'") from None
        wrong = ~np.array(pc.ascii_is_alpha(arrow_text(sequence)), dtype=bool)
        if not is_visible(cells):
            # Marks of unknown meaning are kept, but not control characters or several words.
            wrong |= cells.str.contains(r"[^ -~]|^[^\[({]* [^\[({]").to_numpy()
        if wrong.any():
            raise self._no_peptide(pd.Series(wrong, self.table.index), cells)
        if text_bytes(arrow_text(cells))[0].max(initial=0) >= ord("a"):
            peptide, sequence, doubtful = read_lower_case(cells, peptide, sequence, mass)
            if doubtful.any():
                raise self._unclear(doubtful, cells, "a letter in lower case")
        return {"peptide": peptide, "sequence": sequence}

    def _unclear(self, rows: pd.Series, cells: pd.Series, what: str) -> InputError:
        cause = f"it is not plain what {what} means in the peptide {cells[rows.idxmax()][:60]!r}"
        remedy = "Write modifications in brackets behind their residue: S[Phospho], M[+15.9949]."
        return self.fault(rows, cause, remedy)

    def spelled(
        self,
        sequence: pd.Series,
        notes: pd.Series,
        shifts: Callable[[str, str], Iterable[tuple[int, proforma.Shift]]],
    ) -> Spelled:
        """The same, where `shifts(sequence, note)` reads modifications from another column."""
        sequence = self._checked(sequence.str.upper(), sequence)

        def spell(both: str) -> str:
            residues, note = both.split(" ", 1)
            return proforma.spell(residues, shifts(residues, note))

        peptide, modified = sequence, notes != ""
        if modified.any():
            both = sequence[modified] + " " + notes[modified]
            peptide = sequence.mask(
                modified,
                self.recoded(both, spell, "a peptide with its modifications").astype("str"),
            )
        return {"peptide": peptide, "sequence": sequence}

    def _checked(self, sequence: pd.Series, cells: pd.Series) -> pd.Series:
        letters = pc.ascii_is_alpha(pa.array(sequence, pa.large_string()))
        if not pc.all(letters, min_count=0).as_py():
            raise self._no_peptide(pd.Series(~np.array(letters), cells.index), cells)
        return sequence

    def _no_peptide(self, rows: pd.Series, cells: pd.Series) -> InputError:
        cause = f"{cells[rows].iloc[0][:60]!r} is not a peptide"
        return self.fault(rows, cause, "Check that the row's cells line up with the header.")

    def proteins(self, *keys: str, separators: str = ";") -> pd.Series:
        """Take a column of protein ids, which may be written as Python's lists."""
        pa.default_memory_pool().release_unused()
        cells = self.text(*keys)
        if len(cells) and re.fullmatch(r"""(\[(['"].*['"])?\])?""", cells.iloc[0]):
            cells = cells.str.replace(r"""^\[['"]|['"]\]$|^\[\]$|['"],? +['"]""", "\t", regex=True)
            cells = cells.str.strip("\t")
        return protein_lists(cells, separators)

    def frame(self, **columns: pd.Series | None) -> pd.DataFrame:
        """`columns`, then every numeric column that was not taken and holds a value."""
        found = {name: values for name, values in columns.items() if values is not None}
        for name, values in self.table.items():
            if values.dtype != np.float64 and (
                main_score("", [name]) or values.str.fullmatch(_DRESSED_NUMBER).any()
            ):
                cause = f"'{name}' holds text, such as '{values.max()[:60]}'"
                raise InputError(self.path, cause, "Save the column as plain numbers.")
            is_feature = values.dtype == np.float64 and not _NOT_FEATURES.fullmatch(key(name))
            if is_feature and name not in found and name not in DESCRIPTIVE:
                found[name] = values
        return pd.DataFrame(found, copy=False).reset_index(drop=True)


def _has_apostrophe(cells: pd.Series) -> bool:
    data, step = text_bytes(arrow_text(cells))[0], 2**16
    return any(b"'" in data[at : at + step].tobytes() for at in range(0, len(data), step))


def _charge(cell: str) -> int:
    if cell.casefold() in ("", "na", "nan", "-"):
        return 0
    number = float(cell.strip("+-").replace(",", "."))
    if not (number.is_integer() and number < 1000):
        raise ValueError(cell)
    return int(number)
