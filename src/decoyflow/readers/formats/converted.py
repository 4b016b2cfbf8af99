"""The tables that we write: converted results and psms.tsv, as TSV or Parquet."""

from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import OPTIONAL, Origin, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.ids import whole_numbers
from decoyflow.readers.parquet import is_parquet, opened
from decoyflow.readers.sheet import TRUTH_WORDS, Layout, Sheet, key

_LAYOUT = Layout(
    required="run spectrum charge peptide sequence proteins isdecoy score",
    text="run spectrum charge peptide sequence proteins isdecoy engine",
)
# The statistics in psms.tsv, which all rest on the decoys.
_STATISTICS = ("p_value", "q_value", "pep")


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    if is_parquet(path):
        return [_read_parquet(path)]
    sheet = Sheet.read(path, _LAYOUT)
    names = "run", "spectrum", "peptide", "proteins", "engine"
    run, spectrum, peptide, proteins, engine = map(sheet.text, names)
    scores_only = bool(len(peptide) and (peptide + proteins == "").all())
    spelled = {"peptide": peptide, "sequence": peptide} if scores_only else sheet.peptides(peptide)
    score = "score" if "score" in sheet.table else sheet.find("score")
    if sheet.table[score].dtype != np.float64:
        raise InputError(path, "'score' does not hold numbers", "Write the table again.")
    frame = sheet.frame(
        run=run,
        spectrum=whole_numbers(spectrum),
        charge=sheet.charges("charge"),
        **spelled,
        proteins=proteins,
        label=sheet.labels("isdecoy", words=TRUTH_WORDS),
        score=sheet.table.pop(score),
        **{name: sheet.numbers(key(name)) for name in OPTIONAL},
    )
    engines = engine.replace("", "decoyflow").to_numpy()
    return [
        _results(
            frame[engines == name],
            Origin(name, "score", scores_only=scores_only, label_derived=_STATISTICS),
        )
        for name in pd.unique(engines).tolist() or ["decoyflow"]
    ]


def _read_parquet(path: Path) -> RawResults:
    with opened(path):
        table = PsmTable.read(path, check=True)
    return _results(table.frame.rename(columns={"is_decoy": "label"}), table.origin)


def _results(frame: pd.DataFrame, origin: Origin) -> RawResults:
    return RawResults(frame, origin.engine, score="score", transform="none", origin=origin)


FORMAT = Format("decoyflow's own tables", _LAYOUT.sniff, read)
