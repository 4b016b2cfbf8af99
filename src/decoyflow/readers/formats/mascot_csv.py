"""Mascot's csv export: the settings, a row for each match and protein, then other sections."""

import math
from collections.abc import Sequence
from pathlib import Path

from decoyflow.columnar.header import split_line
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.declared import declare
from decoyflow.readers.fixed_shifts import Fixed, spell_with_fixed
from decoyflow.readers.ids import protein_lists, spectrum_ids, split_ids
from decoyflow.readers.mascot_queries import modification, variable_shifts
from decoyflow.readers.matches import number
from decoyflow.readers.scores import EXPECT
from decoyflow.readers.sheet import Layout, Sheet, Spelled, key
from decoyflow.readers.table import one_row_per_match
from decoyflow.registry import About

_LAYOUT = Layout(
    required="protacc pepquery pepscore pepseq",
    text="prothitnum protacc protdesc pepquery pepexpz pepseq pepvarmodpos pepscantitle",
    unwanted="pepindex pepisbold pepisunique pepexpmz pepresbefore pepresafter pepvarmod pepstart "
    "pepend pepframe pepsummedmodpos peplocalmodpos",
)
_UNASSIGNED = r'"?(?:Peptide matches not assigned|prot_hit_num)'
_NEXT_SECTION = r'"?[^\n,;\t]*"?[,;\t]"?-{20}'


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _LAYOUT, skip=_UNASSIGNED, until=_NEXT_SECTION, ragged=True)
    above = [split_line(line, sheet.header.delimiter) for line in sheet.header.above]
    facts = {cells[0]: cells[1] for cells in above if len(cells) > 1}
    _check_queries(sheet, facts.get("Number of queries", ""))
    # A protein's columns may be filled only in its first row.
    hit = sheet.text("prothitnum")
    proteins, description = (
        cells.mask(cells == "").groupby(hit).ffill().fillna("").where(hit != "", cells)
        for cells in (sheet.text("protacc"), sheet.text("protdesc"))
    )
    is_decoy = description.str.fullmatch(r"(Random|Reversed) sequence\.?")
    decoy_half = bool(is_decoy.any() and is_decoy[proteins != ""].all())
    label = None
    if decoy_half or facts.get("Decoy database also searched") == "1":
        label = is_decoy | decoy_half
    for name in [name for name in sheet.table if key(name).startswith("prot")]:
        del sheet.table[name]

    query = "query=" + sheet.text("pepquery", filled=True)
    title = sheet.text("pepscantitle")
    numbered = split_ids(title)["scan"].notna()
    ambiguous = query.groupby(title).transform("nunique") > 1
    fixed, variable = _declared(above)
    frame = sheet.frame(
        spectrum=spectrum_ids(title.where(numbered | ((title != "") & ~ambiguous), query)),
        charge=sheet.charges("pepexpz"),
        **_peptides(sheet, fixed, variable),
        proteins=protein_lists(proteins, ""),
        label=label,
        exp_mass=sheet.numbers("pepexpmr"),
        calc_mass=sheet.numbers("pepcalcmr"),
    ).assign(run=facts.get("Peak list data path", ""))
    version, database = facts.get("Mascot version", ""), facts.get("Fasta file", "")
    about = "mascot", version, database, decoy_half
    declared = declare(fixed, variable.values())
    return [RawResults(one_row_per_match(frame), *about, modifications=declared)]


def _check_queries(sheet: Sheet, expected: str) -> None:
    """The list of queries, where it was exported, shows whether the file is whole."""
    found: set[str] | None = None
    for _, line in numbered_lines(sheet.path):
        first = line.split(sheet.header.delimiter, 1)[0].strip('" ')
        if first == "Queries":
            found = set()
        elif found is not None and first.isdecimal():
            found.add(first)
    if found is not None and expected.isdecimal() and len(found) < int(expected):
        raise InputError(
            sheet.path,
            f"it lists {len(found):,} of its {int(expected):,} queries, so it is cut off",
            "Export or copy it again.",
        )


def _declared(above: Sequence[list[str]]) -> tuple[list[Fixed], dict[int, Fixed]]:
    """The fixed modifications, and the variable ones by their numbers."""
    tables: dict[str, dict[int, Fixed]] = {"Fixed modifications": {}, "Variable modifications": {}}
    section = ""
    for cells in above:
        if len(cells) > 1 and cells[1].startswith("---"):
            section = cells[0]
        elif len(cells) > 2 and section in tables and cells[0].isdecimal():
            mass = number(cells[2].replace(",", "."))
            tables[section][int(cells[0])] = modification(cells[1], mass)
        elif len(cells) > 1 and cells[0] in tables and not tables[cells[0]]:
            titles = filter(None, cells[1].split(","))
            tables[cells[0]] = dict(enumerate(map(modification, titles), 1))
    fixed, variable = tables.values()
    return list(fixed.values()), variable


def _peptides(sheet: Sheet, fixed: list[Fixed], variable: dict[int, Fixed]) -> Spelled:
    meanings = {code: mod.shift for code, mod in variable.items()}
    sequence = sheet.peptides(sheet.text("pepseq", filled=True))["sequence"]

    def spell(both: str) -> str:
        residues, codes = both.split(" ", 1)
        shifts = variable_shifts(codes.replace(".", ""), meanings)
        return spell_with_fixed(residues, shifts, fixed, math.nan)

    both = sequence + " " + sheet.text("pepvarmodpos")
    peptide = sheet.recoded(both, spell, "a peptide with modifications that the header defines")
    return {"peptide": peptide, "sequence": sequence}


_ENGINE = Engine(
    "mascot",
    About("Mascot", term=("MS:1001207", "Mascot")),
    f"ionscore ionsscore pepscore score {EXPECT} pepexpect",
    mention="mascot",
    accessions={"MS:1001171": "ionscore", "MS:1001172": "expect"},
)
FORMAT = Format(
    "Mascot csv",
    _LAYOUT.sniff,
    read,
    _ENGINE,
    decoys="Search with Decoy ticked, and export the decoy report too.",
)
