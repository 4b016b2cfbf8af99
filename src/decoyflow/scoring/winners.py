"""One part's candidates, cut down to the winners of each method's competition."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import METHODS, module
from decoyflow.scoring.parts import Fit, Models, Part, method_names, second_set
from decoyflow.stats.arrays import Floats, Hashes, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import hash_text, mix, spectrum_keys

log = logging.getLogger("decoyflow.progress")
# Columns that `pick_winners` adds. A method's column is NaN outside its own winners.
WON = "won"
RANKING = "ranking:{}"


def best_rows(
    table: PsmTable, seed: int, score: Floats | None = None, *, per_label: bool = False
) -> Ints:
    """The best row of each spectrum, or of each spectrum and label. Lists of scores keep all."""
    frame = table.frame
    if not table.origin.can_compete:
        return np.arange(len(frame))
    is_decoy = frame["is_decoy"].to_numpy()
    keys = spectrum_keys(frame["run"], frame["spectrum"])
    if per_label:
        keys = mix(keys, is_decoy.astype(np.uint64))
    score = frame["score"].to_numpy() if score is None else score
    return compete(keys, score, is_decoy, lambda rows: _content_keys(frame, rows), seed)


def _content_keys(frame: pd.DataFrame, rows: Ints) -> Hashes:
    """Tells apart the rows of a spectrum. It leaves out the proteins, which give the label away."""
    frame = frame.filter(["peptide", "charge", "exp_mass", "score"]).take(rows)
    keys = mix(hash_text(frame["peptide"]), frame["charge"].to_numpy().astype(np.uint64))
    if "exp_mass" in frame:
        keys = mix(keys, np.nan_to_num(frame["exp_mass"].to_numpy(np.float64)).view(np.uint64))
    return mix(keys, frame["score"].to_numpy(np.float64).view(np.uint64))


def winners_of(
    part: Part, engines: Sequence[str], models: Models, settings: AnalysisSettings, notes: Notes
) -> dict[str, PsmTable]:
    log.info("Scoring")
    winners = {}
    for engine, table in part.variants(engines, settings.seed, notes).items():
        fits = models.get(engine, {})
        winners[engine] = first = pick_winners(table, fits, part.search_set, settings)
        if part.second:
            second = pick_winners(part.second, fits, second_set(part.search_set), settings)
            winners[engine] = _with_second(first, second, fits)
    return winners


def _with_second(first: PsmTable, second: PsmTable, fits: Mapping[str, Fit]) -> PsmTable:
    """Where a method has learned nothing of second matches, they keep their search's score."""
    frame = first.frame.assign(**{PRECURSOR: np.int8(1)})
    more = second.frame.assign(**{PRECURSOR: np.int8(2)})
    absent = {RANKING.format(name): more["score"].where(more[WON]) for name in fits}
    absent |= {"engines": second.origin.engine, "calibration": ""}
    more = more.assign(**{name: absent[name] for name in absent.keys() & {*frame} - {*more}})
    return first.with_frame(pd.concat([frame, more.filter(frame.columns)]) if len(more) else frame)


def pick_winners(
    table: PsmTable, models: Mapping[str, Fit], search_set: str, settings: AnalysisSettings
) -> PsmTable:
    """The rows that win under any method, without features. `models` is this engine's."""
    seed, frame = settings.seed, table.frame
    won = best_rows(table, seed)
    rankings: dict[str, tuple[Ints, Floats]] = {}
    for name in method_names(settings, table.origin):
        method = METHODS[name]
        if not method.competes:
            rows = best_rows(table, seed, per_label=True)
            rankings[name] = rows, frame["score"].to_numpy()[rows]
        elif name in models and (stored := models[name]["sets"].get(search_set)):
            absent = dict.fromkeys(set(stored["columns"]) - set(frame.columns), np.nan)
            seen = (frame if method.reranks else frame.take(won)).assign(**absent)
            score = module(name).apply(stored["model"], table.with_frame(seen)) if len(seen) else []
            score = np.asarray(score, dtype=np.float64)
            rows = best_rows(table, seed, score) if method.reranks else won
            rankings[name] = rows, score[rows] if method.reranks else score

    columns: dict[str, np.ndarray] = {WON: np.zeros(len(frame), dtype=bool)}
    columns[WON][won] = True
    kept = columns[WON].copy()
    for name, (rows, score) in rankings.items():
        column = columns[RANKING.format(name)] = np.full(len(frame), np.nan)
        column[rows], kept[rows] = score, True
    slim = frame.drop(columns=table.features).assign(**columns)
    return table.with_frame(slim if kept.all() else slim[kept])
