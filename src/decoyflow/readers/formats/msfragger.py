"""MSFragger's own tab-delimited output."""

import re

import pandas as pd

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.ids import protein_lists
from decoyflow.readers.scores import EXPECT
from decoyflow.readers.sheet import Sheet
from decoyflow.readers.table import Table
from decoyflow.registry import About

_SHIFT = re.compile(r"(?:(\d+)[A-Z]|([NC])-term)\((.+)\)", re.IGNORECASE)


def assigned_shifts(sequence: str, listed: str) -> Placed:
    """From a list such as "4C(57.0214), N-term(42.0106)"."""
    shifts: Placed = []
    for item in listed.split(","):
        if not (found := _SHIFT.fullmatch(item.strip())):
            raise ValueError(item)
        position = int(found[1]) if found[1] else (found[2] in "Cc") * (len(sequence) + 1)
        shifts.append((position, float(found[3])))
    return shifts


def _proteins(sheet: Sheet) -> pd.Series:
    others = sheet.text("alternativeproteins").str.replace("@@", "\t")
    return protein_lists(sheet.text("protein", "proteins") + "\t" + others)


_TABLE = Table(
    "msfragger",
    required="scannum charge peptide protein|proteins hyperscore",
    text="peptide protein proteins alternativeproteins modificationinfo",
    unwanted="peptideprevaa peptidenextaa bestlocs",
    spectrum="scannum",
    peptide=lambda sheet: sheet.spelled(
        sheet.text("peptide", filled=True), sheet.text("modificationinfo"), assigned_shifts
    ),
    proteins=_proteins,
    exp_mass="precursorneutralmass",
    calc_mass="calcneutralpepmass",
    minutes="retentiontime",
)
_ENGINE = Engine(
    "msfragger",
    About("MSFragger", term=("MS:1003014", "MSFragger")),
    f"{EXPECT} log10evalue hyperscore",
    mention="(ms)?fragger",
    signs="log10evalue",
)
FORMAT = Format(
    "MSFragger tsv", _TABLE.sniff, _TABLE.read, _ENGINE, decoys="Search a FASTA that holds decoys."
)
