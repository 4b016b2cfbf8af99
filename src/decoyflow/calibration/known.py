"""The second check: in a sample of known proteins, TP / (TP + FP) should follow exp(−E)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.calibration.curve import evalues
from decoyflow.calibration.scores import main_log_x
from decoyflow.calibration.searching import Search
from decoyflow.calibration.stored import Curve
from decoyflow.database.fasta import read_fasta
from decoyflow.database.homologs import homologs
from decoyflow.database.occurrences import find_occurrences
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes

_LEVELS = np.geomspace(1e-5, 10, 37)


def read_proteins(paths: Sequence[Path], notes: Notes) -> pd.DataFrame:
    return pd.concat([read_fasta(path, notes) for path in paths], ignore_index=True)


def check_databases(
    true: pd.DataFrame, background: pd.DataFrame, listed: Path | None, k: int, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The true proteins with all the background, and with all but their homologs.

    Homologs are the ids in the file `listed`, or else share `k` residues with a true protein.
    """
    true = true.drop_duplicates("sequence")
    others = background[~background["sequence"].isin(true["sequence"])]
    if others.empty:
        raise DecoyflowError(
            "Every protein of calibrate.background is also a true one, so no hit could be false. "
            "Give proteins that the sample lacks."
        )
    both = pd.concat([true, others], ignore_index=True)
    if listed:
        is_homolog = both["id"].isin(_read_ids(listed, background["id"])).to_numpy()
        rule = f"are listed in {listed.name}"
    else:
        # Files may use one id for different proteins.
        numbered = both.assign(id=both.index.astype("str"))
        found = homologs(numbered, numbered["id"][: len(true)].tolist(), k)
        is_homolog = numbered["id"].isin(found).to_numpy()
        rule = f"share {k} residues in a row with a true protein"
    is_homolog = is_homolog & (both.index >= len(true))
    notes.info("homologs", f"{is_homolog.sum():,} of {len(others):,} background proteins {rule}.")
    return both, both[~is_homolog]


def _read_ids(path: Path, known: pd.Series) -> list[str]:
    ids, present = [], set(known.tolist())
    for number, line in numbered_lines(path):
        if (words := line.lstrip(">").split()) and not words[0].startswith("#"):
            if words[0] not in present:
                remedy = "Write the whole first word of a header in calibrate.background."
                raise InputError(
                    path, f"no protein is named '{words[0]}'", remedy, f"line {number}"
                )
            ids.append(words[0])
    return ids


def true_shares(search: Search, curve: Curve, true: pd.Series) -> dict[str, int | list[float]]:
    """The true and the false hits at or below a ladder of calibrated E-values.

    A hit is true if its sequence lies anywhere in one of the `true` sequences, I being L.
    """
    codes, peptides = pd.factorize(search.hits.frame["sequence"])
    is_true = np.zeros(len(peptides), dtype=bool)
    is_true[find_occurrences(pd.Series(peptides), true).peptide] = True
    evalue, _ = evalues(
        curve, main_log_x(search.hits), curve.size_of(search.residues, search.density)
    )
    hits, false = (
        np.sort(evalue[rows]).searchsorted(_LEVELS, "right")
        for rows in (is_true[codes], ~is_true[codes])
    )
    return {
        "residues": search.residues,
        "evalue": _LEVELS.tolist(),
        "true_hits": hits.tolist(),
        "false_hits": false.tolist(),
    }
