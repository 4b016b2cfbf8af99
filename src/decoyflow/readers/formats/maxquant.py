"""MaxQuant's msms.txt. It does not show fixed modifications, and its decoys may have no protein."""

from pathlib import Path

import pandas as pd

from decoyflow.chemistry.conventions import read_prefixes
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.sheet import TRUTH_WORDS, Sheet
from decoyflow.readers.table import Table
from decoyflow.registry import About

_TABLE = Table(
    "maxquant",
    required="rawfile scannumber modifiedsequence charge score reverse|decoy",
    text="modifiedsequence reverse decoy proteingroupids",
    unwanted="sequence modifications genenames proteinnames mz matches intensities masses "
    "massdeviationsda massdeviationsppm allscores allsequences allmodifiedsequences "
    "scaneventnumber precursorfullscannumber modpeptideid evidenceid "
    ".*siteids .*probabilities .*scorediffs",
    run="rawfile",
    spectrum="scannumber",
    peptide=lambda sheet: sheet.peptides(
        read_prefixes(sheet.text("modifiedsequence", filled=True))
    ),
    label=lambda sheet: sheet.labels("reverse", "decoy", words=TRUTH_WORDS).fillna(False),
    calc_mass="mass",
    minutes="retentiontime",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _TABLE.layout)
    groups = sheet.text("proteingroupids")
    return [RawResults(with_decoy_proteins(_TABLE.frame(sheet), groups, notes), "maxquant")]


def with_decoy_proteins(frame: pd.DataFrame, groups: pd.Series, notes: Notes) -> pd.DataFrame:
    """Give the decoys that name no protein one for each of their `Protein group IDs`.

    Other searches use the same numbers for other groups, so a name also holds the group's first
    peptide. A peptide in no group stands alone.
    """
    blank = frame["label"].fillna(False).astype(bool) & (frame["proteins"] == "")
    if not blank.any() or (groups == "").all():
        return frame
    ids = groups.set_axis(frame.index)[blank].str.split(";").explode().astype("str").str.strip()
    sequence = frame["sequence"][ids.index]
    first = sequence.groupby(ids.to_numpy()).transform("min").where(ids != "", sequence)
    names = ("REV__group" + ids + "_" + first).groupby(level=0).agg(";".join)
    notes.info(
        "decoy-groups",
        "MaxQuant names no protein for its decoys, so its own groups of them stand in.",
    )
    return frame.assign(proteins=frame["proteins"].mask(blank, names))


_ENGINE = Engine(
    "maxquant", About("MaxQuant", term=("MS:1001583", "MaxQuant")), "score", "andromeda|maxquant"
)
FORMAT = Format(
    "MaxQuant msms.txt",
    _TABLE.sniff,
    read,
    _ENGINE,
    decoys="Search with the decoy mode Revert, and with the PSM and protein FDR set to 1.",
)
