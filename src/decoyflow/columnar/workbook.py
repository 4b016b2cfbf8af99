"""Tables as an Excel workbook (ECMA-376), written a column at a time.

The libraries for this go cell by cell, which takes many times as long as a whole analysis. Text is
stored as text, so no name becomes a date or a formula. Equal tables give equal bytes.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.columnar.numerals import spell_numbers
from decoyflow.columnar.text import text_bytes
from decoyflow.io.files import atomic

LONGEST_CELL = 32_767  # in units of UTF-16
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14
_MOST_BYTES = 2**28  # of a sheet's XML, which waits in memory
_ROWS_AT_A_TIME = 2**13
_CUT = "… (cut)"
_TEXT = pa.large_string()

# The format spells what XML forbids as _x0001_, so text of that very form needs a guard too.
_SPECIAL = "[&<>\x00-\x08\x0b-\x1f\ufffe\uffff]"
_ESCAPED = re.compile(f"{_SPECIAL}|_(?=x[0-9A-Fa-f]{{4}}_)")
_NEEDS_CARE = f"{_SPECIAL}|_x[0-9A-Fa-f]{{4}}_"
_HARMLESS = bytes(set(range(32, 127)) - set(b"&<>"))
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_KIND = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# A text cell has the format "@", and so stays text when it is edited.
_PLAIN, _HEADING, _PROSE = 1, 2, 3
_TEXT_STYLE = '<xf numFmtId="49" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"'
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="4"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    f'{_TEXT_STYLE} fontId="0"/>{_TEXT_STYLE} fontId="1" applyFont="1"/>'
    f'{_TEXT_STYLE} fontId="0" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>'
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)
_FROZEN = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'


class Sheet:
    """One table, given in chunks. Once it no longer `fits`, it keeps nothing.

    `widths` are those of some columns, in characters. `cut` counts the cells that were too long.
    """

    def __init__(
        self, widths: Mapping[str, int], *, fits: bool = True, is_prose: bool = False
    ) -> None:
        self.fits, self.cut, self._widths, self._is_prose = fits, 0, widths, is_prose
        self._names: list[str] = []
        self._rows = self._bytes = 0
        self._parts: list[memoryview] = []

    def add(self, frame: pd.DataFrame) -> None:
        self.fits &= max(self._rows, 1) + len(frame) <= _MOST_ROWS
        self.fits &= frame.shape[1] <= _MOST_COLUMNS
        if self.fits and not self._rows:
            self._names = list(frame.columns)
            self._add_rows([pa.array([name], _TEXT) for name in self._names], _HEADING)
        if self.fits:
            table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
            for batch in table.combine_chunks().to_batches(_ROWS_AT_A_TIME):
                if self.fits and len(batch):
                    self._add_rows(batch.columns, _PROSE if self._is_prose else _PLAIN)
        if not self.fits:
            self._parts.clear()

    def _add_rows(self, columns: list[pa.Array], style: int) -> None:
        first, self._rows = self._rows + 1, self._rows + len(columns[0])
        numbers = pa.array(np.arange(first, self._rows + 1)).cast(_TEXT)
        cells = [part for column in columns for part in self._cells(column, style)]
        self._parts.append(text_bytes(_join('<row r="', numbers, '">', *cells, "</row>"))[0].data)
        self._bytes += len(self._parts[-1])
        self.fits = self._bytes <= _MOST_BYTES

    def _cells(self, column: pa.Array, style: int) -> list[pa.Array | str]:
        """The parts that make up each cell."""
        if pa.types.is_boolean(column.type):
            start, end = '<c t="b"><v>', "</v></c>"
            text = column.cast(pa.int8()).cast(_TEXT)
        elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            start, end = "<c><v>", "</v></c>"
            finite = pc.if_else(pc.is_finite(column), column, None)
            is_double = column.type == pa.float64()
            text = spell_numbers(np.asarray(finite)) if is_double else finite.cast(_TEXT)
        else:
            text = column.cast(_TEXT)
            text = self._escaped(pc.if_else(pc.equal(text, ""), None, text))
            space = ' xml:space="preserve"' if (text_bytes(text)[0] <= ord(" ")).any() else ""
            start, end = f'<c s="{style}" t="inlineStr"><is><t{space}>', "</t></is></c>"
        if text.null_count == len(text):
            return ["<c/>"]
        parts = [start, text, end]
        return [_join(*parts).fill_null("<c/>")] if text.null_count else parts

    def _escaped(self, text: pa.Array) -> pa.Array:
        data, offsets = text_bytes(text)
        if np.diff(offsets).max() <= LONGEST_CELL and _is_harmless(data.tobytes()):
            return text
        is_long = pc.greater(pc.binary_length(text), LONGEST_CELL)
        is_odd = pc.or_(is_long, pc.match_substring_regex(text, _NEEDS_CARE)).fill_null(False)
        if not is_odd.true_count:
            return text
        cells = []
        for cell in text.filter(is_odd).to_pylist():
            if len(units := cell.encode("utf-16-le")) > 2 * LONGEST_CELL:
                cell = units[: 2 * (LONGEST_CELL - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
                self.cut += 1
            cells.append(_ESCAPED.sub(lambda m: _ENTITIES.get(m[0], f"_x{ord(m[0]):04X}_"), cell))
        return pc.replace_with_mask(text, is_odd, pa.array(cells, _TEXT))

    def xml(self) -> Iterator[str | memoryview]:
        area = f"A1:{_letters(len(self._names))}{self._rows}"
        widths = (self._widths.get(name, min(max(len(name) + 4, 12), 120)) for name in self._names)
        yield f'<worksheet {_MAIN}><dimension ref="{area}"/>'
        yield f'<sheetViews><sheetView workbookViewId="0">{_FROZEN}</sheetView></sheetViews><cols>'
        for at, width in enumerate(widths, 1):
            yield f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>'
        yield "</cols><sheetData>"
        yield from self._parts
        yield "</sheetData>"
        if self._rows > 1 and not self._is_prose:
            yield f'<autoFilter ref="{area}"/>'
        yield f'<ignoredErrors><ignoredError sqref="{area}" numberStoredAsText="1"/>'
        yield "</ignoredErrors></worksheet>"


def _is_harmless(text: bytes) -> bool:
    """A first look, far quicker than `_NEEDS_CARE`."""
    return not text.translate(None, _HARMLESS) and b"_x" not in text


def _join(*parts: pa.Array | str) -> pa.Array:
    merged: list[pa.Array | pa.Scalar] = []
    for is_fixed, group in groupby(parts, lambda part: isinstance(part, str)):
        own = list(group)
        merged += [pa.scalar("".join(own), _TEXT)] if is_fixed else own
    return pc.binary_join_element_wise(*merged, pa.scalar("", _TEXT))


def _letters(column: int) -> str:
    """A for the first, AA for the 27th."""
    higher, letter = divmod(column - 1, 26)
    return (_letters(higher) if higher else "") + chr(ord("A") + letter)


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names: list[str] = []

    def add(self, name: str, sheet: Sheet) -> None:
        """`name` is a plain word."""
        self._names.append(name)
        self._store(f"xl/worksheets/sheet{len(self._names)}.xml", sheet.xml())

    def _store(self, name: str, parts: Iterable[str | memoryview]) -> None:
        # An entry that is opened by its name is dated 1980, whenever it is written.
        with self._archive.open(name, "w") as entry:
            for part in (_XML, *parts):
                entry.write(part.encode() if isinstance(part, str) else part)

    def finish(self) -> None:
        sheets = dict(enumerate(self._names, 1))
        parts = [("worksheet", f"worksheets/sheet{n}.xml") for n in sheets]
        parts.append(("styles", "styles.xml"))
        listed = (f'<sheet name="{s}" sheetId="{n}" r:id="rId{n}"/>' for n, s in sheets.items())
        start = f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews>'
        self._store("xl/workbook.xml", [start, "<sheets>", *listed, "</sheets></workbook>"])
        self._store("xl/styles.xml", [_STYLES])
        self._store("xl/_rels/workbook.xml.rels", _relations(parts))
        self._store("_rels/.rels", _relations([("officeDocument", "xl/workbook.xml")]))
        self._store("[Content_Types].xml", _types([("sheet.main", "workbook.xml"), *parts]))


def _relations(parts: list[tuple[str, str]]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (kind, file) in enumerate(parts, 1):
        yield f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{file}"/>'
    yield "</Relationships>"


def _types(parts: list[tuple[str, str]]) -> Iterator[str]:
    yield f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    relations = "application/vnd.openxmlformats-package.relationships+xml"
    yield f'<Default Extension="rels" ContentType="{relations}"/>'
    yield '<Default Extension="xml" ContentType="application/xml"/>'
    for kind, file in parts:
        yield f'<Override PartName="/xl/{file}" ContentType="{_KIND}.{kind}+xml"/>'
    yield "</Types>"


@contextmanager
def workbook(path: Path) -> Iterator[Workbook]:
    with (
        atomic(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        book = Workbook(archive)
        yield book
        book.finish()
