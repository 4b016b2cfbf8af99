"""SDRF-Proteomics files: one row for each sample in each file, read as one entry for each file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from decoyflow.config.sdrf.terms import MISSING, terms
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes

FILE = "comment[data file]"
SAMPLE = "source name"
FRACTION = "comment[fraction identifier]"
LABEL = "comment[label]"
ENZYME = "comment[cleavage agent details]"
MODIFICATION = "comment[modification parameters]"
PRECURSOR = "comment[precursor mass tolerance]"
FRAGMENT = "comment[fragment mass tolerance]"
ACQUISITION = "comment[proteomics data acquisition method]"
INSTRUMENT = "comment[instrument]"
ANALYSER = "comment[ms2 mass analyzer]"
DISSOCIATION = "comment[dissociation method]"
TECHNOLOGY = "technology type"
CROSS_LINKER = "comment[cross-linker]"
# A row may stop short of the other columns, but not of these.
_NEEDED = (FILE, SAMPLE, FRACTION, LABEL, ENZYME, MODIFICATION, PRECURSOR, FRAGMENT)
# The spellings of what stands in a column's brackets.
_SPELLINGS = {
    ENZYME: "cleavage agents?( details?)?",
    MODIFICATION: r"modification parameters? ?\d*",
    PRECURSOR: "precursor (mass )?tolerance",
    FRAGMENT: "fragment (mass )?tolerance",
    ACQUISITION: "(proteomics? )?(data )?acquisition (method|mode)",
    INSTRUMENT: "instrument( model)?",
    ANALYSER: "ms2 (mass )?analy[sz]er( type)?",
    DISSOCIATION: "(ms2 )?(dissociation|fragmentation) method",
    CROSS_LINKER: "cross[ -]?link(er|ing reagent)",
}
_USED = {*_NEEDED, *_SPELLINGS, TECHNOLOGY}
_NOTHING = ("none", "no", "unknown", "nan", "-")  # as a name or an enzyme, these say something


@dataclass
class Entry:
    """The rows of one data file. Each maps a column's name to its cells, since names repeat."""

    file: str
    line: int
    rows: list[dict[str, tuple[str, ...]]] = field(default_factory=list)

    def cells(self, column: str) -> list[str]:
        """The distinct values in all its rows."""
        return sorted({cell for row in self.rows for cell in row.get(column, ())})

    def agreed(self, column: str, values: Iterable[str], notes: Notes) -> str | None:
        """The commonest of its rows' `values`, which should all be one; ties go by the alphabet."""
        counts = Counter(sorted(values))
        if len(counts) > 1:
            notes.warn(
                "sdrf-rows-conflict",
                f"The SDRF's rows for {self.file} differ in {column}: {', '.join(counts)}. "
                f"{counts.most_common()[0][0]} is used.",
                "Correct the SDRF.",
            )
        return counts.most_common()[0][0] if counts else None

    @property
    def sample(self) -> str:
        """The channels of a labelled run are not told apart, so it is one pooled sample."""
        return "+".join(self.cells(SAMPLE))

    def fraction(self, notes: Notes) -> str:
        cells = (cell for row in self.rows for cell in row.get(FRACTION, ()))
        numbers = (re.sub(r"^0*(\d+)(?:[.,]0*)?$", r"\1", cell) for cell in cells)
        return self.agreed(FRACTION, numbers, notes) or "1"


def read_sdrf(path: Path) -> list[Entry]:
    """Tab-separated, or as a spreadsheet saves it. The entries are sorted by file name."""
    header: list[str] = []
    entries: dict[str, Entry] = {}
    delimiter = "\t"
    for number, line in numbered_lines(path, csv.field_size_limit()):
        if not header:
            for delimiter in "\t;,|":
                if FILE in (names := _names(_cells(line, delimiter))):
                    header = names
                    break
            continue
        cells, place = _cells(line, delimiter), f"line {number}"
        if not any(cells) or _names(cells) == header or (len(cells) == 1 and line[0] == "#"):
            continue
        if any(cells[len(header) :]) or set(header[len(cells) :]) & set(_NEEDED):
            cause = f"the row has {len(cells)} cells, but the header has {len(header)}"
            remedy = "Check that the file is whole, and that tabs separate its cells."
            raise InputError(path, cause, remedy, place)
        row: dict[str, tuple[str, ...]] = {}
        for name, cell in zip(header, cells, strict=False):
            if name in _USED and not _is_missing(name, cell):
                row[name] = (*row.get(name, ()), cell)
        if FILE not in row:
            raise InputError(path, f"the row has no {FILE}", "Name its file, or remove it.", place)
        entries.setdefault(row[FILE][0], Entry(row[FILE][0], number)).rows.append(row)
    if not entries:
        cause = "it lists no file" if header else f"there is no header with the column '{FILE}'"
        raise InputError(path, cause, "Give an SDRF-Proteomics file, or a run sheet with --runs.")
    return [entries[file] for file in sorted(entries)]


@lru_cache(maxsize=4096)
def _is_missing(column: str, cell: str) -> bool:
    if column not in _SPELLINGS:
        return bool(MISSING.fullmatch(cell))
    return not terms(cell) or (column != ENZYME and cell.lower() in _NOTHING)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.replace("\xa0", " ").strip() for cell in cells]


def _names(cells: list[str]) -> list[str]:
    return list(map(_name, cells))


@lru_cache(maxsize=4096)
def _name(cell: str) -> str:
    """pandas writes a repeated name as `name.1`."""
    name = " ".join(cell.lower().replace("_", " ").split())
    name = re.sub(r" ?\][. ]?\d*$", "]", re.sub(r" ?\[ ?", "[", name))
    if found := re.fullmatch(r"(?:comment|characteristics)\[(.*)\]", name):
        return next((own for own, text in _SPELLINGS.items() if re.fullmatch(text, found[1])), name)
    return name
