"""A Mascot peptide summary saved from the browser.

Written from the format's description alone: no real page was at hand to test it on.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import declare
from decoyflow.readers.fixed_shifts import Fixed, Placed, spell_with_fixed
from decoyflow.readers.mascot_queries import Hit, Query, modification, query_results
from decoyflow.readers.matches import bad_record, number, protein_id

_FEATURES = {"Score": "pep_score", "Expect": "pep_expect", "Rank": "pep_rank", "Miss": "pep_miss"}
_UNASSIGNED = re.compile("Peptide matches not assigned to protein hits|Unassigned queries")
_CHECKBOX = re.compile(r"from\([\d.]+,\d+[+-]\).*?title\((.*)\).*?query\((\d+)\)")
_ABOUT = re.compile(
    r"^\s*(MS data file|Database|(?:Fixed|Variable) modifications)\s*:[ \t]*(\S.*)", re.M
)
_UNDERLINE = "\x01"  # stands before an underlined, that is modified, residue


def sniff(head: str) -> bool:
    text = head.lower()
    return (
        "<html" in text and "mascot" in text and bool(re.search("(peptide|select) summary", text))
    )


@dataclass
class _Row:
    line: int
    cells: dict[str, str]
    proteins: list[str] = field(default_factory=list)


class _Page(HTMLParser):
    """Collects the rows of the peptide tables, each with the proteins of its hit."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[_Row] = []
        self.titles: dict[int, str] = {}
        self.about: dict[str, str] = {}
        self.is_whole = False
        self._header: list[str] = []
        self._cells: list[str] = []
        self._proteins: list[str] = []
        self._text = ""
        self._is_assigned, self._underlined, self._same_set = True, False, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        if tag in ("tr", "table"):
            self._end_row()
        elif tag in ("td", "th"):
            self._cells.append("")
        elif tag in ("br", "p", "hr", "pre"):
            self.handle_data("\n")
        elif tag == "u":
            self._underlined = True
        elif tag == "input" and (found := _CHECKBOX.search(values.get("value", ""))):
            self.titles[int(found[2])] = unquote(found[1]).strip()
        elif found := re.search(r"protein_view\.pl.*?[?&;]hit=([^&]+)", values.get("href", "")):
            if not self._same_set or re.fullmatch(r"Hit\d+", values.get("name", "")):
                self._proteins, self._same_set = [], False
            self._proteins.append(protein_id(unquote(found[1])))
        elif tag == "a" and re.fullmatch(r"Hit\d+", values.get("name", "")):
            self._proteins, self._same_set = [], False

    def handle_endtag(self, tag: str) -> None:
        if tag in ("tr", "table"):
            self._end_row()
        self._underlined &= tag != "u"
        self.is_whole |= tag in ("body", "html")

    def handle_data(self, data: str) -> None:
        if _UNASSIGNED.search(data):
            self._is_assigned = False
        self._same_set |= "Proteins matching the same set of peptides" in data
        if self._cells:
            self._cells[-1] += re.sub("(?=[A-Z])", _UNDERLINE, data) if self._underlined else data
        *lines, self._text = (self._text[-4096:] + data).split("\n")
        for line in lines:
            if found := _ABOUT.match(line):
                self.about.setdefault(found[1], found[2].strip())

    def _end_row(self) -> None:
        cells, self._cells = [" ".join(cell.split()) for cell in self._cells], []
        while cells and not cells[0]:
            del cells[0]
        if cells[:1] == ["Query"] and "Peptide" in cells:
            self._header = cells
        elif self._header and len(cells) >= len(self._header) and cells[0].isdecimal():
            row = dict(zip(self._header, cells, strict=False))
            if row["Peptide"]:
                proteins = self._proteins if self._is_assigned else []
                self.rows.append(_Row(self.getpos()[0], row, proteins))


def _peptide(text: str, fixed: list[Fixed], calc_mass: float) -> tuple[str, bool]:
    """The peptide of "K.PEPMK.R + 2 Oxidation (M)", and whether a site had to be guessed."""
    marked, _, titles = text.partition(" + ")
    marked = re.sub(r"^.\.(.*)\..$", r"\1", marked.replace(" ", ""))
    sequence = marked.replace(_UNDERLINE, "")
    if not re.fullmatch("[A-Z]+", sequence):
        raise ValueError(f"'{text[:60]}' is no peptide")
    starts = (found.start() for found in re.finditer(_UNDERLINE, marked))
    underlined = {start - count + 1 for count, start in enumerate(starts)}
    shifts: Placed = []
    guessed = False
    for count, title in re.findall(
        r"(?:^|[;,])\s*(?:(\d+) )?(.+?\([^()]*\))(?=\s*(?:[;,]|$))", titles
    ):
        mod, wanted = modification(title), int(count or 1)
        sites = [at for at in mod.positions(sequence) if all(at != used for used, _ in shifts)]
        if len(shown := [at for at in sites if at in underlined]) >= wanted:
            sites = shown
        if len(sites) < wanted:
            raise ValueError(f"the peptide {sequence} has no site for {title}")
        guessed |= len(sites) > wanted
        shifts += [(at, mod.shift) for at in sites[:wanted]]
    return spell_with_fixed(sequence, shifts, fixed, calc_mass), guessed


def _parse(path: Path) -> _Page:
    page, last = _Page(), 0
    for last, line in numbered_lines(path):  # noqa: B007
        page.feed(line + "\n")
    page.close()
    if not page.is_whole:
        remedy = "Let it load fully, and save it again."
        raise InputError(path, "the page is cut off before its end", remedy, f"line {last}")
    if not page.rows:
        remedy = "Save the report in the Peptide Summary format, or give Mascot's .dat file."
        raise InputError(path, "the page has no table of peptide matches", remedy)
    return page


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    page = _parse(path)
    fixed, variable = (
        [modification(title) for title in page.about.get(kind, "").split(",") if title]
        for kind in ("Fixed modifications", "Variable modifications")
    )
    queries: dict[int, Query] = defaultdict(Query)
    hits: dict[tuple[int, str], Hit] = {}
    guesses = 0
    for row in page.rows:
        cells, key = row.cells, int(row.cells["Query"])
        calc_mass, query = number(cells.get("Mr(calc)")), queries[key]
        try:
            peptide, guessed = _peptide(cells["Peptide"], fixed, calc_mass)
        except ValueError as error:
            raise bad_record(path, row.line, error) from error
        if (key, peptide) not in hits:
            # A score in parentheses is a repeat of a peptide that has a better match.
            features = {_FEATURES[c]: number(cells[c].strip("()")) for c in _FEATURES if c in cells}
            hits[key, peptide] = Hit(peptide, [], features, calc_mass)
            query.hits.append(hits[key, peptide])
            query.mz, query.title = number(cells.get("Observed")), page.titles.get(key, "")
            ratio = number(cells.get("Mr(expt)")) / (query.mz or math.nan)
            query.charge = round(ratio) if 0 < ratio < 100 else 0
            guesses += guessed
        hits[key, peptide].proteins += row.proteins
    if guesses:
        notes.warn(
            "modification-sites-unknown",
            f"{path.name} does not show the modified residues of {guesses:,} matches. The first "
            "possible sites were taken.",
            "Give Mascot's .dat file.",
        )
    about = page.about.get("MS data file", ""), "", protein_id(page.about.get("Database"))
    return [query_results(path, queries, about, declare(fixed, variable), settings, notes)]


FORMAT = Format("Mascot HTML", sniff, read, markup=True)
