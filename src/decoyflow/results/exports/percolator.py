"""Result tables in Percolator's layout, for tools that expect them."""

from pathlib import Path

import pandas as pd

from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.writing import write_table
from decoyflow.database.drawn import twin_numbers
from decoyflow.results.exports.headline import Headline


def write(path: Path, headline: Headline) -> None:
    """The targets, or the decoys, of psms.tsv or peptides.tsv. Entrapment is left out.

    Their readers count one decoy for each target, so of many only the first twins are written.
    """
    _, label, level = path.stem.split(".")
    is_drawn = headline.origin.decoys_per_target > 1
    if frames := headline.frames(level):
        tables = (_columns(frame, label == "decoy", is_drawn) for frame in frames)
        write_table(path, tables, unguarded=["peptide"])  # `-.` starts no formula


def _columns(frame: pd.DataFrame, decoys: bool, is_drawn: bool) -> pd.DataFrame:
    frame = frame[(frame["is_decoy"] == decoys) & ~frame["is_entrapment"]]
    if is_drawn:
        frame = frame[twin_numbers(frame["proteins"]) <= 1]
    ids = frame["run"] + "_" + frame["spectrum"] + "_" + frame["charge"].astype("str")
    return pd.DataFrame(
        {
            "PSMId": ids + "_" + frame[PRECURSOR].astype("str") if PRECURSOR in frame else ids,
            "score": frame["score"],
            "q-value": frame["q_value"],
            "posterior_error_prob": frame["pep"],
            "peptide": "-." + frame["peptide"] + ".-",
            "proteinIds": frame["proteins"],
        }
    )
