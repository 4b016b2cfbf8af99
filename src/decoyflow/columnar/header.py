"""Finding the header row of delimited text, and with it the delimiter."""

import csv
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

MAX_TITLE_LINES = 500


@dataclass(frozen=True)
class Header:
    """A table's column names, the lines above them, and its delimiter."""

    names: tuple[str, ...]
    above: tuple[str, ...]
    delimiter: str


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without quotes, outer spaces or empty cells at the end."""
    cells = line.split(None if delimiter == " " else delimiter)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(head: str, is_header: Callable[[list[str]], bool]) -> Header | None:
    """The first line of `head` whose cells satisfy `is_header`."""
    lines = head.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]
    for delimiters in ("\t,;|", " "):
        for number, line in enumerate(lines):
            for delimiter, cells in _readings(line, delimiters):
                if is_header(list(cells)):
                    return Header(cells, tuple(lines[:number]), delimiter)
    return None


@lru_cache(2 * MAX_TITLE_LINES)
def _readings(line: str, delimiters: str) -> list[tuple[str, tuple[str, ...]]]:
    """The ways to split `line`, that with most cells first."""
    present = [mark for mark in delimiters if mark in line] or delimiters[0]
    ways = [(mark, tuple(split_line(line, mark))) for mark in present]
    return sorted((way for way in ways if way[1]), key=lambda way: -len(way[1]))
