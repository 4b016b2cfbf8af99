"""The tables that we write: converted results and psms.tsv, as TSV or Parquet."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.columnar.psms import OPTIONAL, Origin, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.ids import whole_numbers
from decoyflow.readers.sheet import TRUTH_WORDS, Layout, Sheet, key

_LAYOUT = Layout(
    required="run spectrum charge peptide sequence proteins isdecoy score",
    text="run spectrum charge peptide sequence proteins isdecoy engine",
)
_PARQUET = "PAR1"
# The statistics in psms.tsv, which all rest on the decoys.
_STATISTICS = ("p_value", "q_value", "pep")


def sniff(head: str) -> bool:
    return head.startswith(_PARQUET) or _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    if read_head(path, len(_PARQUET)) == _PARQUET:
        return [_read_parquet(path)]
    sheet = Sheet(path, _LAYOUT)
    run, spectrum, peptide, proteins, engine = (
        sheet.text(name).str.replace(r"^'([=+\-@])", r"\1", regex=True)
        for name in ("run", "spectrum", "peptide", "proteins", "engine")
    )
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
    try:
        table = PsmTable.read(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            path, "the Parquet data are damaged, gzipped or cut off", "Make or copy it again."
        ) from error
    return _results(table.frame.rename(columns={"is_decoy": "label"}), table.origin)


def _results(frame: pd.DataFrame, origin: Origin) -> RawResults:
    return RawResults(frame, origin.engine, score="score", transform="none", origin=origin)


FORMAT = Format("decoyflow's own tables", sniff, read)
