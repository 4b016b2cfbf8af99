"""The table that MS-GF+'s MzIDToTsv writes."""

import pandas as pd

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.ids import protein_lists, split_ids, whole_numbers
from decoyflow.readers.scores import EXPECT
from decoyflow.readers.sheet import Sheet
from decoyflow.readers.table import Table
from decoyflow.registry import About


def _spectra(sheet: Sheet) -> pd.Series:
    scan, title = whole_numbers(sheet.text("scannum", filled=True)), sheet.text("title")
    unnumbered = title.where(split_ids(title)["scan"].notna(), sheet.text("specid"))
    return scan.mask(scan == "-1", unnumbered)


def _proteins(sheet: Sheet) -> pd.Series:
    return protein_lists(sheet.text("protein").str.replace(r"\(pre=.,post=.\)", "", regex=True))


_TABLE = Table(
    "msgfplus",
    required="scannum charge peptide protein specevalue",
    text="specid scannum title protein",
    unwanted="fragmethod formula",
    run="specfile",
    spectrum=_spectra,
    proteins=_proteins,
    mz="precursor",
    minutes="scantimemin",
    row_per_protein=True,
)
_ENGINE = Engine(
    "msgfplus",
    About("MS-GF+", term=("MS:1002048", "MS-GF+")),
    f"specevalue lnspecevalue {EXPECT} lnevalue rawscore msgfscore",
    mention=r"ms[\W_]?gf\+?",
    signs="lnspecevalue",
    accessions={"MS:1002049": "rawscore", "MS:1002052": "specevalue", "MS:1002053": "evalue"},
)
FORMAT = Format(
    "MS-GF+ tsv",
    _TABLE.sniff,
    _TABLE.read,
    _ENGINE,
    decoys="Search with -tda 1, and convert with -showDecoy 1.",
)
