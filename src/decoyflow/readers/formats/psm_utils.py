"""The TSV and Parquet tables of psm_utils, in which MS2Rescore also writes its results."""

import re
from pathlib import Path

import pandas as pd

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import DESCRIPTIVE, RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.formats.maxquant import with_decoy_proteins
from decoyflow.readers.ids import extract
from decoyflow.readers.sheet import Sheet
from decoyflow.readers.table import Table
from decoyflow.registry import About

_BEFORE = "provenancebeforerescoringscore"
# Its retention times keep the unit of whatever they were read from, and so are left out.
_TABLE = Table(
    "psm_utils",
    required="peptidoform spectrumid",
    text="source metaproteingroupids",
    features=f"score qvalue pep rank rescoring.+ {_BEFORE}",
    run="run",
    spectrum="spectrumid",
    peptide="peptidoform",
    proteins="proteinlist",
    decoy="isdecoy",
    mz="precursormz",
)


def _scorer(sheet: Sheet, source: pd.Series) -> str:
    """The program behind `score`, if that learned it from the decoys."""
    score, q_value = sheet.find("score"), sheet.find("qvalue")
    if sheet.find(_BEFORE):
        return "ms2rescore"
    if (source == "ionbot").any():
        return "ionbot"
    if (source == "percolator").any() and q_value:
        return "percolator"
    # Unless told otherwise, psm_utils takes Sage's discriminant score.
    if (source == "sage").any() and score:
        own = sheet.find("hyperscore")
        if not sheet.table[score].equals(sheet.table[own]) if own else q_value:
            sheet.table = sheet.table.rename(columns={score: "sage_discriminant_score"})
            return "sage"
    return "psm_utils"


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _TABLE.layout)
    table = sheet.table.dropna(axis=1, how="all") if len(sheet.table) else sheet.table
    bare = {name: re.sub("(?i)^rescoring:", "", name) for name in table}
    taken = {*map(str.lower, table), *DESCRIPTIVE}
    sheet.table = table.rename(
        columns={old: new for old, new in bare.items() if new.lower() not in taken}
    )
    written = sheet.table[sheet.find("peptidoform")]
    sheet.table["charge"] = extract(written, r"/(?P<charge>\d+)$")["charge"].fillna("")
    engine, groups = _scorer(sheet, sheet.text("source")), sheet.text("metaproteingroupids")
    score = sheet.find("score")
    frame = with_decoy_proteins(_TABLE.frame(sheet), groups, notes)
    return [RawResults(frame, engine, score=score, several_precursors=True)]


_ENGINE = Engine("ms2rescore", About("MS2Rescore"), "score", fitted="score")
FORMAT = Format(
    "psm_utils and MS2Rescore tables",
    _TABLE.sniff,
    read,
    _ENGINE,
    decoys="Convert results that hold decoys, with is_decoy or protein_list filled in.",
)
