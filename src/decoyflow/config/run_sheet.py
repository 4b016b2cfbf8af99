"""The runs of an experiment: from a list of files, or from a run sheet."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from unicodedata import normalize

from decoyflow.config.base import expanded
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.io.errors import InputError, suggest
from decoyflow.io.files import is_tdf_folder, numbered_lines
from decoyflow.io.vendor import ARCHIVE, refuse_vendor_format

_COLUMNS = ("run", "file", "sample", "fraction", "search")
_SUFFIXES = re.compile(rf"(\.(mzml|mzxml|mgf|ms2|raw|d|(d\.)?({ARCHIVE})))?(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """One file of spectra, and its place in the experiment."""

    name: str
    file: Path
    sample: str
    fraction: str = "1"
    search: str = DEFAULT_SET

    @classmethod
    def alone(cls, name: str, file: Path = Path()) -> "Run":
        """A run that is its own sample."""
        return cls(name, file, name)


def run_name(file: Path) -> str:
    """A file's name without its extension, nor `.gz`."""
    name = _SUFFIXES.sub("", file.name, count=1)
    known = len(file.name.removesuffix(".gz").removesuffix(".GZ")) > len(name)
    return (name if known else Path(name).stem) or file.name


def name_files(files: Sequence[Path]) -> list[str]:
    """A name for each file. Equal names gain as many of their folders as tell them apart."""
    names = [run_name(file) for file in files]
    for depth in range(1, max((len(file.parts) for file in files), default=0)):
        counts = Counter(names)
        for at, file in enumerate(files):
            if counts[names[at]] > 1:
                folders = file.parent.parts[1:][-depth:]
                names[at] = "/".join([*folders, run_name(file)])
    first: dict[str, int] = {}
    for at, name in enumerate(names):
        if first.setdefault(name, at) != at:
            raise InputError(
                files[at],
                f"this is the same run as {files[first[name]]}",
                "Give each run once, or name the runs in a run sheet.",
            )
    return names


def runs_of_files(files: Sequence[Path], *, later: bool = False) -> list[Run]:
    check_files(files, later=later, are_runs=True)
    return [Run.alone(name, file) for name, file in zip(name_files(files), files, strict=True)]


def check_files(files: Sequence[Path], *, later: bool = False, are_runs: bool = False) -> None:
    """Every file exists, unless it may be made `later`, and none is given twice."""
    seen: dict[Path, Path] = {}
    for file in files:
        if file.is_dir() and not (are_runs and is_tdf_folder(file)):
            refuse_vendor_format(file)
        if not (later or file.exists()):
            near = [other.name for other in file.parent.glob("*")] if file.parent.is_dir() else []
            hint = suggest(file.name, near) if near else ""
            remedy = hint if hint.startswith("Did") else "Check the path."
            raise InputError(file, "there is no such file", remedy)
        if (real := file.resolve()) in seen:
            raise InputError(file, "the same file is given twice", "Give each file once.")
        seen[real] = file


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def _records(path: Path) -> list[tuple[int, dict[str, str]]]:
    """The rows under the header, with their line numbers, however a spreadsheet saved them."""
    header: list[str] = []
    records, delimiter = [], "\t"
    for number, line in numbered_lines(path, csv.field_size_limit()):
        if not line.strip() or line.lstrip('" ').startswith("#"):
            continue
        if not header:
            for delimiter in "\t;,|":
                cells = [_column(cell) for cell in _cells(line, delimiter)]
                if "file" in cells or ("run" in cells and len(cells) > 1):
                    header = _checked_header(path, number, cells)
                    break
            continue
        cells = [cell.strip() for cell in _cells(line.replace("\0", ""), delimiter)]
        if any(cells[len(header) :]):
            raise InputError(
                path,
                "the row has more cells than the header",
                "Quote a value that holds the separator.",
                f"line {number}",
            )
        if any(cells) and [_column(cell) for cell in cells] != header:
            records.append((number, dict(zip(header, cells, strict=False))))
    if not records:
        raise InputError(
            path,
            "it lists no run" if header else "there is no header with the column 'file'",
            "Write the columns run, file, sample and fraction, then a row for each run.",
        )
    return records


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _checked_header(path: Path, number: int, cells: list[str]) -> list[str]:
    """Other columns are the user's own notes, unless they look like misspellings of ours."""
    for cell in filter(None, cells):
        hint = suggest(cell, set(_COLUMNS) - set(cells))
        if cell in _COLUMNS and cells.count(cell) > 1:
            raise InputError(path, f"two columns are named '{cell}'", "Keep one.", f"line {number}")
        if cell not in _COLUMNS and hint.startswith("Did"):
            raise InputError(path, f"unknown column '{cell}'", hint, f"line {number}")
    return cells


def _on_disk(file: Path) -> Path:
    """Accents are one character or two, according to the system that wrote a name."""
    spellings = (file, Path(normalize("NFC", str(file))), Path(normalize("NFD", str(file))))
    return next((spelling for spelling in spellings if spelling.exists()), file)


def read_run_sheet(
    path: Path, search_sets: Collection[str], *, need_files: bool = True, later: bool = False
) -> list[Run]:
    """Only `file` is required, and paths start at the sheet's folder.

    A sheet that describes the runs of finished results needs no files, only their names.
    """
    records = _records(path)
    folder, sets = (
        path.absolute().parent,
        {name.casefold(): name for name in (DEFAULT_SET, *search_sets)},
    )
    runs: list[Run] = []
    for number, row in records:
        place = f"line {number}"
        file = _on_disk(folder / expanded(Path(row.get("file", ""))))
        is_there = row.get("file") and (later or file.exists())
        if not (is_there or (not need_files and any(row.values()))):
            cause = f"there is no file {file}" if row.get("file") else "the row names no file"
            raise InputError(path, cause, "Paths start at the run sheet's folder.", place)
        search = row.get("search") or DEFAULT_SET
        if search.casefold() not in sets:
            hint = suggest(search, sets.values())
            raise InputError(path, f"'{search}' is not in search_sets", hint, place)
        fraction = re.sub(r"^(\d+)[.,]0*$", r"\1", row.get("fraction") or "1")
        name, sample = (normalize("NFC", row.get(key, "")) for key in ("run", "sample"))
        runs.append(Run(name, file, sample, fraction, sets[search.casefold()]))
    if need_files:
        check_files([run.file for run in runs], later=later, are_runs=True)
    unnamed = iter(name_files([run.file for run in runs if not run.name]))
    lines: dict[str, int] = {}
    for at, (number, _) in enumerate(records):
        name = runs[at].name or next(unnamed)
        if lines.setdefault(name, number) != number:
            cause = f"the run '{name}' is also on line {lines[name]}"
            raise InputError(path, cause, "Give each run its own name.", f"line {number}")
        runs[at] = replace(runs[at], name=name, sample=runs[at].sample or name)
    return runs
