"""An outcome as the tables that users read, best rows first, a chunk at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.columnar.links import Links, run_starts
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.psms import ANNOTATIONS, OPTIONAL, TWIN_OF, Columns
from decoyflow.columnar.text import arrow_text
from decoyflow.columnar.writing import chunks
from decoyflow.estimation.groups import Groups
from decoyflow.estimation.levels import Estimates
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats, Ints

_FLAGS = ("is_contaminant", "is_entrapment")
_HIGHEST_USUAL_LEVEL = 0.1
_POSITIONS = ("start", "before", "after")


def run_q_values(outcome: Outcome) -> Floats:
    """Each PSM's q-value among the matches of its own run and group, by counting.

    It is 1 where these hold no decoy and would pass a usual level on that absence alone.
    """
    psms, matches, settings = outcome.psms, outcome.matches, outcome.experiment.settings
    if len(matches.runs) == 1 or not psms.competed:
        return psms.q_value
    runs = Groups(matches.column("run"), list(matches.runs["run"]))
    if len(psms.groups.names) > 1:
        runs = psms.groups.crossed(matches.runs["run"], matches.column("run"))
    q = np.ones(len(psms.rows))
    for _, at in runs.split(psms.rows):
        q[at] = fdr.q_values(
            psms.ranking[at],
            psms.is_decoy[at],
            decoy_ratio=settings.decoy_ratio,
            estimator=settings.estimator,
            plus=matches.unseen_decoys(psms.rows[at], psms.ranking[at]),
        )
        if not psms.is_decoy[at].any() and q[at].min() <= max(settings.fdr, _HIGHEST_USUAL_LEVEL):
            q[at] = 1.0
    return q


def _best_first(score: Floats, ties: Callable[[Ints], list[Any]]) -> Ints:
    """The rows by falling score. `ties` gives the columns that order the rows that tie."""
    order = np.argsort(score)[::-1]
    is_first = run_starts(score[order])
    at = np.flatnonzero(~(is_first & np.roll(is_first, -1)))
    rows = order[at]
    columns = {str(n): column for n, column in enumerate((-score[rows], *ties(rows), rows))}
    keys = [(name, "ascending") for name in columns]
    order[at] = rows[pc.sort_indices(pa.record_batch(columns), keys).to_numpy()]
    return order


def _taken(frame: pd.DataFrame, names: tuple[str, ...], rows: Ints) -> Columns:
    return {name: frame[name].array.take(rows) for name in names if name in frame}


def _shared(outcome: Outcome, estimates: Estimates, at: Ints) -> Columns:
    rows = estimates.rows[at]
    columns = _taken(outcome.matches.forms, _FLAGS, outcome.matches.column("form", rows))
    if outcome.experiment.settings.groups:
        names = pd.array(outcome.groups.names, dtype="str")
        columns["group"] = names.take(outcome.groups.codes[rows])
    if estimates.decoy_hit_rate is not None:
        columns["decoy_hit_rate"] = estimates.decoy_hit_rate[at]
    return columns


def psm_frames(outcome: Outcome, run_q: Floats) -> Iterator[pd.DataFrame]:
    """The chunks of psms.tsv."""
    matches, psms = outcome.matches, outcome.psms
    spectrum, score = arrow_text(matches.rows["spectrum"]), psms.score
    if not outcome.peptides:  # a bare score is known by its value alone
        sign = -1 if matches.origin.transform == "negate" else 1
        score = sign * matches.column("score", psms.rows)

    def ties(at: Ints) -> list[Any]:
        rows = psms.rows[at]
        return [matches.column("run", rows), spectrum.take(rows), psms.is_decoy[at]]

    order = _best_first(psms.score, ties)
    for chunk in chunks(len(order)):
        at = order[chunk]
        rows = psms.rows[at]
        form = matches.column("form", rows)
        yield pd.DataFrame(
            {
                "run": matches.runs["run"].array.take(matches.column("run", rows)),
                **_taken(matches.rows, ("spectrum", "charge"), rows),
                **_taken(matches.forms, ("peptide", "sequence", "proteins", "is_decoy"), form),
                "score": score[at],
                "p_value": np.exp(np.maximum(outcome.nulls.of_psms.log_p[rows], -700)),
                "q_value": psms.q_value[at],
                "pep": psms.pep[at],
                "run_q_value": run_q[at],
                "engine_score": matches.column("score", rows),
                **_shared(outcome, psms, at),
                **_taken(matches.rows, OPTIONAL + ANNOTATIONS, rows),
                **_taken(matches.forms, (TWIN_OF,), form),
                **_taken(matches.rows, (PRECURSOR,), rows),
            },
            copy=False,
        )


def peptide_frames(outcome: Outcome, peptides: Estimates) -> Iterator[pd.DataFrame]:
    """The chunks of peptides.tsv. `run`, `spectrum` and the like are the best match's."""
    matches, psms = outcome.matches, outcome.psms
    order = _best_first(peptides.score, lambda at: [matches.of_form("code", peptides.rows[at])])
    place = np.full(len(matches.forms), -1, dtype=np.int32)
    place[matches.of_form("code", peptides.rows[order])] = np.arange(len(order))
    # Peptide, run and acceptance of each PSM as one number, so that one sort groups them all.
    width = 2 * len(matches.runs)
    sightings = place[matches.of_form("code", psms.rows)].astype(np.int64)
    sightings *= width
    sightings += 2 * matches.column("run", psms.rows)
    sightings += psms.q_value <= outcome.experiment.settings.fdr
    sightings.sort()
    for chunk in chunks(len(order)):
        at = order[chunk]
        rows = peptides.rows[at]
        form = matches.column("form", rows)
        start, stop = sightings.searchsorted([chunk.start * width, chunk.stop * width])
        row, rest = np.divmod(sightings[start:stop] - chunk.start * width, width)
        run, passes = rest >> 1, rest & 1 == 1
        accepted_in = _seen_in(matches.runs, row[passes], run[passes], len(at))
        yield pd.DataFrame(
            {
                **_taken(matches.forms, ("peptide", "sequence", "proteins", "is_decoy"), form),
                "score": peptides.score[at],
                "q_value": peptides.q_value[at],
                "pep": peptides.pep[at],
                "psms": np.bincount(row, minlength=len(at)),
                **_seen_in(matches.runs, row, run, len(at)),
                "accepted_psms": np.bincount(row[passes], minlength=len(at)),
                **_shared(outcome, peptides, at),
                **_taken(matches.forms, _POSITIONS, form),
                "run": matches.runs["run"].array.take(matches.column("run", rows)),
                **_taken(matches.rows, ("spectrum", "charge"), rows),
                **{f"accepted_{name}": column for name, column in accepted_in.items()},
                **_taken(matches.rows, (PRECURSOR,), rows),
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
