"""Writes each list as text and as a sheet, in one pass over the accepted rows."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from decoyflow.columnar.workbook import LONGEST_CELL, Sheet, workbook
from decoyflow.columnar.writing import write_table
from decoyflow.presentation.wording import LEVELS, plural
from decoyflow.results.accepted.about import about
from decoyflow.results.accepted.lists import COLUMNS, Lists
from decoyflow.results.exports.headline import Headline

# Excel holds four times as many, but every analysis would pay seconds for them.
SHEET_ROWS = 250_000
_WIDTHS = dict.fromkeys(("protein_group", "proteins", "peptide", "sequence", "organism"), 26)
_WIDTHS |= {"description": 44, "run": 20, "sample": 20, "item": 24, "meaning": 120}


def write_accepted(folder: Path, headline: Headline) -> None:
    """A sheet holds its whole list or none of it, since a part could pass for the whole."""
    lists, remarks = Lists(headline), {}
    with workbook(folder / "results.xlsx") as book:
        for level in COLUMNS:
            count, file = headline.counts.get(level, 0), f"accepted/{level}.tsv"
            sheet = Sheet(_WIDTHS, fits=count <= SHEET_ROWS)
            write_table(folder / f"{level}.tsv", _copied(lists.frames(level), sheet))
            if not sheet.fits:
                remark = f"The {count:,} accepted {LEVELS[level]} are too much for a sheet"
                remarks[level] = f"{remark} of results.xlsx. {file} has them all."
                headline.notes.info("list-not-in-workbook", remarks[level])
                sheet = Sheet({})
                sheet.add(pd.DataFrame(columns=[remarks[level]]))
            elif sheet.cut:
                cut = f"Text over {LONGEST_CELL:,} characters is cut in {plural(sheet.cut, 'cell')}"
                remarks[level] = f"{cut} of the sheet {level}. {file} has it whole."
                headline.notes.info("cells-cut-in-workbook", remarks[level])
            book.add(level, sheet)
        sheet = Sheet(_WIDTHS, is_prose=True)
        sheet.add(about(headline, remarks))
        book.add("about", sheet)


def _copied(frames: Iterable[pd.DataFrame], sheet: Sheet) -> Iterator[pd.DataFrame]:
    for frame in frames:
        sheet.add(frame)
        yield frame
