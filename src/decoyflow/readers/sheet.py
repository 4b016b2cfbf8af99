"""One engine's delimited table, with the steps that all such readers share."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry import proforma
from decoyflow.chemistry.conventions import MODIFIED, has_mass, read_prefixes, without_charges
from decoyflow.chemistry.notation import NotationError
from decoyflow.columnar.delimited import read_table
from decoyflow.columnar.header import Header, find_header
from decoyflow.columnar.text import arrow_text, is_visible, text_bytes
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head
from decoyflow.readers.base import DESCRIPTIVE
from decoyflow.readers.ids import decoded, protein_lists
from decoyflow.readers.scores import main_score

# Ids, positions and counts of proteins say nothing of a match, yet may betray its label.
_NOT_FEATURES = re.compile(
    r"(psm|spec|scan|spectrum|row|query|record|peptide|protein|file|decoy)?(id|idx|index|nr|number)"
    r"|scan(num|no)?|unnamed\d*|(protein)?(start|end|stop)|numproteins?(groups)?|proteincount|\w+filepos"
)
# With a unit, in brackets or with its sign behind it. Such a feature must not vanish unnoticed.
_DRESSED_NUMBER = r"\(\d+[.,]\d+\)|-?\d+[.,]\d+(-|%| [a-zA-Z]{1,3})"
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

    `unwanted` ones may be patterns.
    """

    required: str
    text: str
    unwanted: str = ""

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

    def __init__(self, path: Path, layout: Layout, **options: Any) -> None:
        header = find_header(read_head(path, 2**18), layout.is_header)
        if header is None:
            names = ", ".join(names.split("|")[0] for names in layout.required.split())
            raise InputError(path, f"no row names the columns {names}", "Check the file's format.")
        self.path = path
        self.header: Header = header
        required, text = re.split(r"[ |]", layout.required), layout.text.split()
        unwanted = re.compile(layout.unwanted.replace(" ", "|") or "(?!)")
        last = max(place for place, name in enumerate(header.names) if key(name) in required)
        self.table = read_table(
            path,
            is_header=layout.is_header,
            text_columns=lambda name: key(name) in text,
            unwanted=lambda name: bool(unwanted.fullmatch(key(name))),
            complete=last + 1,
            strict=True,
            numbered=True,
            **options,
        )
        for name in header.names:
            if header.names.count(name) > 1 and name in self.table:
                twin = self.table.pop(f"{name}.1") if f"{name}.1" in self.table else None
                if twin is not None and not twin.equals(self.table[name]):
                    raise InputError(path, f"two columns are named '{name}'", "Rename one.")

    def find(self, *keys: str) -> str | None:
        """The name of the first of these columns that the table has."""
        names = {key(name): name for name in reversed(self.table.columns)}
        return next((names[wanted] for wanted in keys if wanted in names), None)

    def fault(self, rows: pd.Series, cause: str, remedy: str) -> InputError:
        """An error at the first of the marked rows."""
        return InputError(self.path, cause, remedy, f"line {rows.idxmax()}")

    def text(self, *keys: str, filled: bool = False) -> pd.Series:
        """Take a text column; empty if there is none. With `filled`, no cell may be empty."""
        name = self.find(*keys)
        if name is None:
            return self.repeated("")
        cells = self.table.pop(name)
        if filled and (empty := cells == "").any():
            raise self.fault(empty, f"'{name}' is empty", "Fill the cell or remove the row.")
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
        known = {**dict.fromkeys(("", "na", "nan", "n/a"), pd.NA), **words}
        return self.recoded(
            self.text(*keys),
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
            peptide, sequence = self._lower_case(cells, peptide, sequence, mass)
        return {"peptide": peptide, "sequence": sequence}

    def _lower_case(
        self, cells: pd.Series, peptide: pd.Series, sequence: pd.Series, mass: pd.Series | None
    ) -> tuple[pd.Series, pd.Series]:
        """Such a letter was read as a modified residue, but the p of pS may be a phosphate."""
        marked = peptide.str.contains(MODIFIED, regex=False)
        if not marked.any():
            return peptide, sequence
        other, residues = proforma.normalize(read_prefixes(cells.where(marked, peptide)))
        doubtful = residues != sequence
        if doubtful.any():
            if (
                mass is not None
                and has_mass(other[doubtful], mass[doubtful].to_numpy()).mean() > 0.5
            ):
                peptide, sequence = other.where(doubtful, peptide), residues
            elif not other.str.contains(MODIFIED, regex=False).any():
                raise self._unclear(doubtful, cells, "a letter in lower case")
        if (odd := peptide.str.contains("[BJOXZ]" + re.escape(MODIFIED))).any():
            raise self._unclear(odd, cells, "a letter in lower case")
        return peptide, sequence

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


def _charge(cell: str) -> int:
    if cell.casefold() in ("", "na", "nan", "-"):
        return 0
    number = float(cell.strip("+-").replace(",", "."))
    if not (number.is_integer() and number < 1000):
        raise ValueError(cell)
    return int(number)


def one_row_per_match(frame: pd.DataFrame, also: Sequence[str] = ()) -> pd.DataFrame:
    """Join the rows that repeat a match for each of its proteins. `also` must agree as well."""
    keys = [name for name in ("run", "spectrum", "charge", "peptide", *also) if name in frame]
    repeated = frame.duplicated(keys, keep=False)
    if not repeated.any():
        return frame
    # Sorting makes the row that is kept independent of the order in the file.
    rest = frame[repeated].sort_values([name for name in frame if name not in keys])
    groups = rest.assign(row=rest.index).groupby(keys, sort=False, dropna=False)
    lists = groups["proteins"].agg(list)
    joined = rest.drop_duplicates(keys).assign(proteins=[";".join(ids) for ids in lists])
    joined.index = groups["row"].min().to_numpy()
    return pd.concat([frame[~repeated], joined]).sort_index().reset_index(drop=True)
