"""InsPecT's tab-delimited output."""

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.sheet import Sheet, Spelled
from decoyflow.readers.table import Table
from decoyflow.registry import About


def _peptides(sheet: Sheet) -> Spelled:
    return sheet.peptides(sheet.text("annotation", filled=True).str.replace("phos", "[Phospho]"))


_TABLE = Table(
    "inspect",
    required="spectrumfile scan annotation protein charge mqscore",
    text="annotation",
    unwanted="precursormz",
    run="spectrumfile",
    peptide=_peptides,
    proteins="protein",
    row_per_protein=True,
)
_ENGINE = Engine("inspect", About("InsPecT"), "mqscore")
FORMAT = Format("InsPecT", _TABLE.sniff, _TABLE.read, _ENGINE)
