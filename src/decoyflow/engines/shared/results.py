"""A program's result file, tied back to the queries and checked against them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.proforma import parse
from decoyflow.columnar.psms import OPTIONAL, Origin, PsmTable
from decoyflow.engines.shared.base import Engine, Task
from decoyflow.engines.shared.finish import DELTA
from decoyflow.engines.shared.queries import Queries
from decoyflow.engines.shared.spelling import Speller
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import read_file
from decoyflow.stats.arrays import Floats, Ints

_IMPLAUSIBLE = 1e-9
_PRECURSOR_SLACK_DA = 5.0  # engines may move a precursor by some isotopes
_SEARCH_ALL = "Make it search all of {spectra}, and report each spectrum's scan number or title."


def no_matches(engine: Engine) -> PsmTable:
    return PsmTable(pd.DataFrame(), Origin(engine.name, *engine.score))


def read_result(engine: Engine, path: Path, queries: Queries, task: Task) -> PsmTable:
    """The matches in the shape that `Searcher` describes, less what was learned from labels."""
    notes = Notes(quiet=True)
    tables = read_file(path, engine.reading, notes, format=engine.format)
    if len(tables) > 1:
        raise DecoyflowError(f"its result holds the matches of {len(tables)} engines, not one.")
    if not tables or tables[0].frame.empty:
        return no_matches(engine)
    # What a reader says of labels is moot: we gave the engine no sign of which are decoys.
    task.notes.extend(
        (note for note in notes if note.kind != "info" and "decoy" not in note.code), engine.name
    )
    frame, origin = tables[0].frame, tables[0].origin
    if not origin.score_name:
        raise DecoyflowError(
            f"no column of its result is a known score. Set engine_options.{engine.name}.score to "
            f"one of: {', '.join(tables[0].features)}."
        )
    if (frame["proteins"] == "").any():
        raise DecoyflowError(
            "its result names no proteins, which tell targets from decoys. Make it report them; "
            f"for a plain table, set engine_options.{engine.name}.columns.proteins."
        )
    query = _query_numbers(frame, queries)
    _check_coverage(query, len(queries))
    unwanted = ["run", "spectrum", "charge", "is_decoy", *OPTIONAL, *origin.label_derived]
    frame = frame.drop(columns=unwanted, errors="ignore").assign(query=query)
    frame = _respelled(frame, Speller(task.search), queries.mass[query])
    if origin.delta in frame and origin.delta != DELTA:
        frame[DELTA] = frame.pop(origin.delta)
    # The settings state the modifications; the file has them only as the engine was told them.
    origin = replace(origin, fixed_modifications=None, variable_modifications=None)
    return PsmTable(frame, replace(origin, label_derived=()))


def _query_numbers(frame: pd.DataFrame, queries: Queries) -> Ints:
    """Each row's query, from a scan number, our title, or a position counted from 0."""
    ids = frame["spectrum"]
    scan = ids.str.extract(r"^(?:spectra\.|.*scan=)?(\d+)(?:\.\d+\.\d+)?$")[0].astype(float)
    query = (scan - 1).fillna(ids.str.extract(r"^index=(\d+)$")[0].astype(float))
    known = query.between(0, len(queries) - 1).to_numpy()
    if not known.all():
        raise DecoyflowError(
            f"it reports a spectrum '{ids[~known].iloc[0]}' that it was not given. {_SEARCH_ALL}"
        )
    numbers = query.to_numpy(np.int64)
    charge = frame["charge"].to_numpy()
    wrong = (charge != 0) & (charge != queries.charge[numbers])
    if "exp_mass" in frame:
        wrong |= np.abs(frame["exp_mass"].to_numpy() - queries.mass[numbers]) > _PRECURSOR_SLACK_DA
    if wrong.any():
        raise DecoyflowError(
            f"{wrong.sum():,} of its matches, first to spectrum {ids[wrong].iloc[0]}, have another "
            f"charge or precursor than that spectrum. {_SEARCH_ALL} It must keep the given charges."
        )
    return numbers


def _check_coverage(query: Ints, given: int) -> None:
    """Refuse a result that breaks off.

    The queries were shuffled, so m matched ones lie among the first k of n with a chance of
    at most (k / n)^m.
    """
    reached = int(query.max()) + 1
    if (reached / given) ** len(np.unique(query)) < _IMPLAUSIBLE:
        raise DecoyflowError(f"its result breaks off after spectrum {reached:,} of {given:,}.")


def _respelled(frame: pd.DataFrame, speller: Speller, precursor: Floats) -> pd.DataFrame:
    """A peptide that the search's modifications cannot explain stays, with NaN for their number.

    So does one that fits its precursor only without the fixed modifications.
    """
    codes, distinct = pd.factorize(frame["peptide"])
    spelled = [speller.spell(*parse(text)) or (text, np.nan) for text in distinct.tolist()]
    ours = pd.DataFrame(spelled, columns=["peptide", "count"]).take(codes).set_axis(frame.index)
    our_error, their_error = (
        np.abs(peptide_masses(table["peptide"]) - precursor) for table in (ours, frame)
    )
    fits = ~(our_error > their_error + _PRECURSOR_SLACK_DA)
    return frame.assign(
        peptide=ours["peptide"].where(fits, frame["peptide"]),
        variable_modifications=ours["count"].where(fits),
    )
