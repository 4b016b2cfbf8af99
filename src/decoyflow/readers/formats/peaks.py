"""The csv of PSMs that PEAKS exports. A blank accession is that of a target."""

import pandas as pd

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.ids import protein_lists
from decoyflow.readers.sheet import TRUTH_WORDS, Sheet, Spelled
from decoyflow.readers.table import Table
from decoyflow.registry import About

_ACCESSION = "accession", "proteinaccession"


def _runs(sheet: Sheet) -> pd.Series:
    """A scan such as F2:3166 starts with its fraction, which stands in for an unnamed file."""
    file, scans = sheet.text("sourcefile"), sheet.table[sheet.find("scan")]
    return file.mask(file == "", scans.str.replace(r":?\d*$", "", regex=True))


def _peptides(sheet: Sheet) -> Spelled:
    """After (sub A), (ins) or (del A), the residues are already those found."""
    written = sheet.text("peptide", filled=True)
    return sheet.peptides(written.str.replace(r"\((sub [A-Z]|ins|del [A-Z]+)\)", "", regex=True))


def _proteins(sheet: Sheet) -> pd.Series:
    """Newer versions separate by semicolons, and an accession may then hold a colon."""
    cells = sheet.table[name] if (name := sheet.find(*_ACCESSION)) else sheet.repeated("")
    return protein_lists(cells, ";" if cells.str.contains(";").any() else ":")


def _labels(sheet: Sheet) -> pd.Series:
    label = sheet.labels("decoy", words=TRUTH_WORDS)
    return label.mask(label.isna() & (sheet.text(*_ACCESSION) == ""), False)


_TABLE = Table(
    "peaks",
    required="peptide 10lgp scan",
    text=f"sourcefile scan peptide decoy {' '.join(_ACCESSION)}",
    features="10lgp length ppm taglength caa deltart ms2correlation delta1k0",
    run=_runs,
    spectrum=lambda sheet: sheet.text("scan", filled=True).str.replace(r"^F\d+:", "", regex=True),
    charge="z",
    peptide=_peptides,
    proteins=_proteins,
    label=_labels,
    mz="mz",
    calc_mass="mass",
    minutes="rt",
    row_per_protein=True,
)
_ENGINE = Engine("peaks", About("PEAKS"), "10lgp peptidescore", r"\bpeaks(?![a-z])")
FORMAT = Format(
    "PEAKS csv",
    _TABLE.sniff,
    _TABLE.read,
    _ENGINE,
    decoys="Have PEAKS export its decoys (export-decoy in peaks.conf), with no threshold on "
    "-10lgP or FDR; or search a FASTA that holds decoys.",
)
