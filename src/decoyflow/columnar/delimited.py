"""Delimited text as programs and spreadsheets save it, read in blocks.

The header may lie below a title, and the delimiter is whichever of tab, comma, semicolon, bar or
spaces reveals it. Quotes, decimal commas, empty rows and padding are all undone here.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from decoyflow.columnar.header import Header, find_header, split_line
from decoyflow.columnar.marks import Marks
from decoyflow.columnar.numerals import decimal_mark, parse_numbers
from decoyflow.columnar.text import is_visible
from decoyflow.io.errors import InputError
from decoyflow.io.files import (
    MAX_CELL_CHARACTERS,
    MAX_LINE_CHARACTERS,
    open_text,
    read_head,
    too_long,
)
from decoyflow.stats.arrays import Floats, Ints

_BLOCK_CHARACTERS = MAX_CELL_CHARACTERS
_TOP_CHARACTERS = 2**15
_SPILL = "\x1f"

Columns = Collection[str] | Callable[[str], bool]


def read_table(
    path: Path,
    *,
    is_header: Callable[[list[str]], bool],
    text_columns: Columns = (),
    unwanted: Columns = (),
    spill: bool = False,
    ragged: bool = False,
    complete: int = 0,
    strict: bool = False,
    subheader: str | None = None,
    skip: str | None = None,
    until: str | None = None,
    numbered: bool = False,
) -> pd.DataFrame:
    """The table below the first line that satisfies `is_header`.

    `text_columns` (names in any case, or a test) stay text, with "" for an empty cell. Any other
    column is float64 if it holds only numbers. With `strict`, a word among numbers is an error.
    `unwanted` and nameless columns are left out, and a repeated name gets ".1", ".2", ….

    Each row must reach column number `complete`. With `spill`, cells past the header are joined
    to a last column of text by tabs; with `ragged` they are dropped.

    Three patterns match the starts of lines: a `subheader` near the top
    and all lines to `skip` are passed over, and `until` ends the table.

    With `numbered`, the index is the line number.
    """
    header = find_header(read_head(path, 2**18), is_header)
    if header is None:
        raise InputError(
            path, "the header row was not found", "Check the names of the columns and the file."
        )
    parser = _Parser(path, header, _test(text_columns), _test(unwanted), spill, complete, strict)
    parser.ragged = ragged
    with open_text(path) as text:
        for _ in range(len(header.above) + 1):
            text.readline(MAX_LINE_CHARACTERS)
        for number, block in enumerate(_blocks(path, text)):
            if subheader and not number:
                top = block.find("\n", _TOP_CHARACTERS) + 1 or len(block)
                block = re.sub(f"(?m)^(?:{subheader}).*", "", block[:top], count=1) + block[top:]
            if skip:
                block = re.sub(f"\n(?:{skip})[^\n]*", "\n", "\n" + block)[1:]
            end = re.search(f"(?m)^(?:{until})", block) if until else None
            parser.add(block[: end.start()] if end else block)
            if end:
                break
    return parser.frame(numbered)


def _test(columns: Columns) -> Callable[[str], bool]:
    if callable(columns):
        return columns
    names = {name.casefold() for name in columns}
    return lambda name: name.casefold() in names


def _blocks(path: Path, text: IO[str]) -> Iterator[str]:
    # Once it has freed something this large, glibc keeps the blocks' memory instead of asking the
    # system for it again and again. That halves the page faults.
    np.empty(8 * _BLOCK_CHARACTERS, np.uint8)
    while block := text.read(_BLOCK_CHARACTERS):
        rest = text.readline(MAX_LINE_CHARACTERS)
        if len(rest) == MAX_LINE_CHARACTERS:
            raise too_long(path, "a line", MAX_LINE_CHARACTERS)
        yield block + rest


class _Parser:
    """Gathers the columns of one block after another."""

    def __init__(
        self,
        path: Path,
        header: Header,
        is_text: Callable[[str], bool],
        is_unwanted: Callable[[str], bool],
        spill: bool,
        complete: int,
        strict: bool,
    ) -> None:
        self.path, self.header, self.delimiter = path, header, header.delimiter
        self.complete, self.strict = complete, strict
        self.names: list[str] = []
        self.numbers: dict[str, Floats] = {}
        self.texts: dict[str, list[pa.Array]] = {}
        for place, name in enumerate(header.names):
            repeats = header.names[:place].count(name)
            self.names.append(f"{name}.{repeats}" if repeats else name)
            if name and not is_unwanted(name):
                if is_text(name):
                    self.texts[self.names[-1]] = []
                else:
                    self.numbers[self.names[-1]] = np.empty(0)
        self.spill = spill and self.names[-1] in self.texts
        self.ragged = False
        self.is_plain = self.is_full = True  # so far: no row of another width; no gap in a number
        self.line = len(header.above) + 2
        self.lines: list[Ints] = []
        self.mark = ""
        self.marks: dict[str, str] = {}
        self.count = 0
        self.narrowest = len(self.names)

    def add(self, block: str) -> None:
        if not block:
            return
        self._check_length(block)
        if not self.mark:
            self._find_decimal_marks(block)
        if (table := self._read_regular(block)) is not None:
            lines: Ints = np.arange(self.line, self.line + len(table))
            self.line += len(table)
        else:
            table, lines = self._read_irregular(block)
            self.line += block.count("\n")
        self.lines.append(lines.astype(np.int32))
        self._reserve(self.count + len(table), len(table) * self.path.stat().st_size / len(block))
        for name in list(self.numbers):
            self._add_numbers(name, table[name], lines)
        for name, chunks in self.texts.items():
            cells = table[name]
            if not is_visible(cells):
                if self.spill and name == self.names[-1]:
                    cells = pc.replace_substring(cells, _SPILL, "\t")
                cells = pc.utf8_trim_whitespace(cells)
            chunks.extend(cells.chunks)
        self.count += len(table)

    def _check_length(self, block: str) -> None:
        """Only a block's last line can be long enough to hold an overlong cell."""
        start = block.rfind("\n", 0, -1) + 1
        if len(block) - start > MAX_CELL_CHARACTERS:
            cells = block[start:].rstrip("\n").split(self.delimiter)
            if max(map(len, cells)) > MAX_CELL_CHARACTERS:
                line = self.line + block.count("\n", 0, start)
                raise too_long(self.path, "a cell", MAX_CELL_CHARACTERS, line)

    def _reserve(self, needed: int, expected: float) -> None:
        """Make room early: untouched memory costs nothing, but a column that grows leaves holes."""
        for name, values in self.numbers.items():
            if needed > len(values):
                self.numbers[name] = np.empty(int(max(2 * needed, 1.1 * expected)))
                self.numbers[name][: self.count] = values[: self.count]

    def frame(self, numbered: bool) -> pd.DataFrame:
        columns = {name: values[: self.count] for name, values in self.numbers.items()}
        for name, chunks in self.texts.items():
            # In one piece: small chunks of all columns share pages, which are never given back.
            whole = pa.chunked_array(chunks, pa.large_string()).combine_chunks()
            chunks.clear()
            columns[name] = pd.array(whole, dtype="str")
        return pd.DataFrame(
            {name: columns[name] for name in self.names if name in columns},
            index=np.concatenate(self.lines) if numbered and self.lines else None,
            copy=False,
        )

    def _find_decimal_marks(self, block: str) -> None:
        """A column has the mark that its own cells prove, or else the table's."""
        rows = [split_line(line, self.delimiter) for line in block[:_TOP_CHARACTERS].split("\n")]
        columns = {
            name: [row[place] for row in rows if len(row) > place]
            for place, name in enumerate(self.names)
            if name in self.numbers
        }
        self.mark = decimal_mark(chain(*columns.values()), "," if self.delimiter == ";" else ".")
        self.marks = {name: decimal_mark(cells, self.mark) for name, cells in columns.items()}

    def _read_regular(self, block: str) -> pa.Table | None:
        """The block through Arrow's parser, or None unless each line is one full row."""
        if self.delimiter == " " or not block.endswith("\n"):
            return None
        data, quoted = np.frombuffer(block.encode(), np.uint8), '"' in block
        is_end = data == ord("\n")
        if self.is_plain and not quoted:
            # No empty row gives a number, and Arrow refuses one of another width.
            table = self._parsed(data, pa.float64(), ())
            if table is not None and pa.float64() in table.schema.types:
                return table if len(table) == np.count_nonzero(is_end) else None
            self.is_plain = False
        ends, is_mark = np.flatnonzero(is_end), data == ord(self.delimiter)
        lengths = np.diff(ends, prepend=-1)
        if quoted:
            if self.delimiter + ' "' in block:
                return None
            is_quote = data == ord('"')
            is_mark &= ~np.logical_xor.accumulate(is_quote)
            lengths -= np.diff(Marks(is_quote).before(ends), prepend=0)
        marks = Marks(is_mark)
        reached = marks.before(ends)
        counts = np.diff(reached, prepend=0)
        extra = counts - (len(self.names) - 1)
        if extra.min() < 0 or (lengths <= 2 * counts + 1).any():
            return None
        if extra.any():
            if extra.all() and is_mark[ends - 1].all():
                return self._read_regular(block.replace(self.delimiter + "\n", "\n"))
            if quoted or not self.spill:
                return None
            spilled = np.repeat(reached - np.cumsum(extra), extra) + np.arange(extra.sum())
            data = data.copy()
            data[marks.places(spilled)] = ord(_SPILL)
        # Arrow is a tenth faster while it need not look for empty cells, or for words like NA.
        trials = [(pa.float64(), None), (pa.large_string(), None)]
        for number_type, gaps in [(pa.float64(), ())] * self.is_full + trials:
            if (table := self._parsed(data, number_type, gaps)) is not None:
                return table if len(table) == len(ends) else None
            self.is_full = False
        return None

    def _parsed(
        self, data: np.ndarray, number_type: pa.DataType, gaps: tuple[()] | None
    ) -> pa.Table | None:
        types = {
            name: number_type if self.marks[name] == self.mark else pa.large_string()
            for name in self.numbers
        }
        types |= dict.fromkeys(self.texts, pa.large_string())
        with suppress(pa.ArrowInvalid):
            return arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(data)),
                arrow_csv.ReadOptions(
                    column_names=self.names, use_threads=False, block_size=len(data) + 1
                ),
                arrow_csv.ParseOptions(delimiter=self.delimiter),
                arrow_csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=self.mark,
                    check_utf8=False,
                    null_values=gaps,
                ),
            )
        return None

    def _rows(self, block: str) -> list[tuple[int, list[str]]]:
        """Each row's line and cells. A quoted cell may span lines; a stray quote is text."""
        if self.delimiter == " ":
            block = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", block).replace("\t", " ")
        reader = csv.reader(
            io.StringIO(block), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        with suppress(csv.Error):
            return [(self.line + reader.line_num - 1, cells) for cells in reader]
        rows = []
        for number, line in enumerate(block.split("\n"), self.line):
            paired = '"' in line and line.count('"') % 2 == 0
            cells = split_line(line, self.delimiter) if paired else line.split(self.delimiter)
            padding = len(line) - len(line.rstrip(self.delimiter)) if paired else 0
            rows.append((number, cells + [""] * padding))
        return rows

    def _read_irregular(self, block: str) -> tuple[pa.Table, Ints]:
        width, rows, lines = len(self.names), [], []
        unfinished = self.line + block.count("\n")
        for number, cells in self._rows(block):
            if not "".join(cells).strip():
                continue
            if len(cells) != width and cells[0].startswith("#"):
                continue
            if len(cells) > width:
                if self.spill:
                    cells[width - 1] = _SPILL.join(cells[width - 1 :])
                elif "".join(cells[width:]).strip() and not self.ragged:
                    raise self._wrong_width(cells, number, "Quote cells that hold the delimiter.")
            elif len(cells) < self.complete or (number == unfinished and self._is_cut(cells)):
                raise self._wrong_width(
                    cells, number, "The file is cut off or damaged: make or copy it again."
                )
            self.narrowest = min(self.narrowest, len(cells))
            rows.append(cells[:width] + [""] * (width - len(cells)))
            lines.append(number)
        columns = list(zip(*rows, strict=True)) or [()] * width
        arrays = [pa.array(column, pa.large_string()) for column in columns]
        return pa.table(arrays, names=self.names), np.array(lines, dtype=np.int64)

    def _is_cut(self, cells: list[str]) -> bool:
        """Whether a last row with no line ending is shorter than all before it."""
        if self.spill and self.complete == len(cells) == len(self.names):
            return not cells[-1]
        return bool(self.complete) and len(cells) < self.narrowest

    def _wrong_width(self, cells: list[str], number: int, remedy: str) -> InputError:
        count = len(cells) - (len(cells) == len(self.names))
        cause = f"the row has {count} cells, but the header has {len(self.names)}"
        return InputError(self.path, cause, remedy, f"line {number}")

    def _add_numbers(self, name: str, cells: pa.ChunkedArray, lines: Ints) -> None:
        rows = slice(self.count, self.count + len(cells))
        if cells.type == pa.float64():
            self.numbers[name][rows] = cells.to_numpy()
            return
        values, is_word = parse_numbers(cells, self.marks[name])
        if not is_word.any():
            self.numbers[name][rows] = values
            return
        earlier = self.numbers.pop(name)[: self.count]
        numeric = np.isfinite(values).sum() + np.isfinite(earlier).sum()
        first = int(is_word.argmax())
        word = cells[first].as_py().strip()
        if self.strict and numeric >= is_word.sum() and ";" not in word:
            if word == name:
                cause, remedy = "the header appears again", "Give joined files one by one."
            else:
                cause = f"'{word[:60]}' in the column '{name}' is not a number"
                remedy = "Correct the cell, or leave it empty."
            raise InputError(self.path, cause, remedy, f"line {lines[first]}")
        as_text = pa.array(earlier, from_pandas=True).cast(pa.large_string())
        self.texts[name] = [as_text.fill_null("")]
