"""An outcome as the tables that users read, best rows first, a chunk at a time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, run_starts
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.psms import ANNOTATIONS, OPTIONAL, TWIN_OF, Columns
from decoyflow.columnar.spool import Spool
from decoyflow.columnar.writing import chunks
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats.arrays import Ints

_NAMES = ("peptide", "sequence", "proteins", "is_decoy")
_FLAGS = ("is_contaminant", "is_entrapment")
_POSITIONS = ("start", "before", "after")


def _own(rows: pd.DataFrame, *names: str) -> Columns:
    return {name: rows[name].array for name in names if name in rows}


def _of_form(outcome: Outcome, rows: pd.DataFrame, *names: str) -> Columns:
    forms, form = outcome.matches.forms, rows["form"].to_numpy()
    return {name: forms[name].array.take(form) for name in names if name in forms}


def _shared(outcome: Outcome, rows: pd.DataFrame) -> Columns:
    columns = _of_form(outcome, rows, *_FLAGS)
    if outcome.experiment.settings.groups:
        columns["group"] = pd.array(outcome.groups.names, "str").take(outcome.groups.of(rows))
    return columns | _own(rows, "decoy_hit_rate")


def _spectra(outcome: Outcome, rows: pd.DataFrame) -> Columns:
    run = outcome.matches.runs["run"].array.take(rows["run"].to_numpy())
    return {"run": run, **_own(rows, "spectrum", "charge")}


def _distinct(rows: Spool, name: str) -> set[str]:
    return {text for frame in rows.frames(name) for text in frame[name].dropna().unique()}


def psm_frames(outcome: Outcome) -> Iterator[pd.DataFrame]:
    """The chunks of psms.tsv."""
    every, nulls = outcome.psms.every, outcome.nulls
    categories = {
        name: pd.CategoricalDtype(sorted(_distinct(every, name)))
        for name in ("engines", "calibration")
        if name in every.columns
    }
    for chunk in chunks(len(every)):
        rows = every[chunk].whole().astype(categories)
        score = rows["shown"]
        if not outcome.peptides:  # a bare score is known by its value alone
            score = rows["score"] * (-1 if outcome.matches.origin.transform == "negate" else 1)
        yield pd.DataFrame(
            {
                **_spectra(outcome, rows),
                **_of_form(outcome, rows, *_NAMES),
                "score": score.array,
                "p_value": np.exp(np.maximum(nulls.log_p(nulls.of_psms, rows), -700)),
                **_own(rows, "q_value", "pep"),
                "run_q_value": rows.get("run_q_value", rows["q_value"]).array,
                "engine_score": rows["score"].array,
                **_shared(outcome, rows),
                **_own(rows, *OPTIONAL, *ANNOTATIONS),
                **_of_form(outcome, rows, TWIN_OF),
                **_own(rows, PRECURSOR),
            },
            copy=False,
        )


def peptide_frames(outcome: Outcome) -> Iterator[pd.DataFrame]:
    """The chunks of peptides.tsv. `run`, `spectrum` and the like are the best match's."""
    assert outcome.peptides
    runs = outcome.matches.runs
    for at, row, run, passes in outcome.sightings:
        rows = outcome.peptides.held.iloc[at]
        accepted_in = _seen_in(runs, row[passes], run[passes], len(rows))
        yield pd.DataFrame(
            {
                **_of_form(outcome, rows, *_NAMES),
                "score": rows["shown"].array,
                **_own(rows, "q_value", "pep"),
                "psms": np.bincount(row, minlength=len(rows)),
                **_seen_in(runs, row, run, len(rows)),
                "accepted_psms": np.bincount(row[passes], minlength=len(rows)),
                **_shared(outcome, rows),
                **_of_form(outcome, rows, *_POSITIONS),
                **_spectra(outcome, rows),
                **{f"accepted_{name}": column for name, column in accepted_in.items()},
                **_own(rows, PRECURSOR),
            },
            copy=False,
        )


def peptide_run_frames(outcome: Outcome) -> Iterator[pd.DataFrame]:
    """The chunks of a table with a row for each peptide and each run in which it has a PSM."""
    assert outcome.peptides
    runs = outcome.matches.runs
    for at, row, run, passes in outcome.sightings:
        first = np.flatnonzero(run_starts(row) | run_starts(run))
        rows = outcome.peptides.held.iloc[at][["form", "q_value"]].take(row[first])
        yield pd.DataFrame(
            {
                **_of_form(outcome, rows, "peptide", "is_decoy", *_FLAGS),
                **_own(rows, "q_value"),
                **_own(runs.take(run[first]), "run", "sample", "fraction"),
                "psms": np.diff(first, append=len(row)),
                "accepted_psms": np.add.reduceat(passes, first, dtype=np.int64),
            },
            copy=False,
        )


def _seen_in(runs: pd.DataFrame, row: Ints, run: Ints, rows: int) -> Columns:
    """The runs, samples and fractions of each of `rows` rows, from pairs of `row` and `run`."""
    columns: Columns = {}
    for column in ("run", "sample", "fraction"):
        codes, names = pd.factorize(runs[column], sort=True)
        if len(names) == 1:  # the usual case, and many times quicker
            is_seen = np.minimum(np.bincount(row, minlength=rows), 1)
            columns[f"{column}s"] = pd.array(["", *names], dtype="str").take(is_seen)
        else:
            links = Links.of(row, codes[run], (rows, len(names)))
            columns[f"{column}s"] = links.joined(pd.Series(names)).array
    return columns


def protein_frame(table: pd.DataFrame) -> pd.DataFrame:
    """proteins.tsv, in which an entrapment group is never `accepted`."""
    return table.assign(accepted=table["accepted"] & ~table["is_entrapment"] & ~table["is_decoy"])
