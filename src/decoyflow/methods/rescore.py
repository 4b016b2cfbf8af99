"""A score learned from all features: the cross-fitted log odds that a match is correct."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods.shared import features as feature_set
from decoyflow.methods.shared.derived import derive, learn_recipe
from decoyflow.methods.shared.features import SCORE, column, encode
from decoyflow.methods.shared.sampling import canonical_sample
from decoyflow.methods.shared.separate import is_eligible, is_lead, searched_apart, spectrum_codes
from decoyflow.methods.tdc import q_values as q_values
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys
from decoyflow.stats.learning import Candidates, Learned, best_rows, learn
from decoyflow.stats.trees import predict

SAMPLE_ROWS = 120_000

_CHUNK_ROWS = 16_384
_CHECKED_LEVELS = (0.01, 0.02, 0.03, 0.04, 0.05)
_CLEARLY_WORSE = 0.97


def fit(
    sample: PsmTable,
    *,
    features: Sequence[str] | None,
    seed: int,
    notes: Notes,
    trees: bool = True,
) -> dict[str, Any]:
    """One model for each fold, from every candidate of the sample's spectra.

    `features` are the only ones learned from; None means the score, every feature of the table,
    and the derived ones. Raises `CannotFit` when the engine's score should be kept.
    """
    feature_set.require_matches(sample)
    sample = canonical_sample(sample, SAMPLE_ROWS, seed)
    separate = searched_apart(sample)
    if separate:
        sample = sample.with_frame(sample.frame[is_eligible(sample.frame)])
    feature_set.require_matches(sample)
    frame, sequences = sample.frame, sequence_keys(sample.frame["sequence"])
    recipe = learn_recipe(sample)
    derived = derive(sample, recipe)
    score, is_decoy = column(sample, SCORE), frame["is_decoy"].to_numpy(dtype=bool)
    if features is None:
        barred = {sample.origin.score_name, *sample.origin.label_derived}
        own = sorted(set(sample.features) - barred)
        names, optional = [SCORE, *own, *derived], list(derived)
    else:
        names, optional = feature_set.resolve(sample, features, notes, derivable=derived), []
    values = {name: _source(sample, derived, name).astype(np.float64) for name in names}

    spectrum, peptide = spectrum_codes(frame), pd.factorize(frame["peptide"])[0]
    top = best_rows(spectrum, score)
    top = top[best_rows(peptide[top], score[top])]
    if is_decoy[top].all() or not is_decoy[top].any():
        raise CannotFit("learning needs both targets and decoys among the best matches")
    # Ranks and the like say nothing of the best matches, but are no fault of the input.
    optional += [
        name
        for name, raw in values.items()
        if (raw[top] == raw[top[0]]).all() and (raw != raw[top[0]]).any()
    ]
    # Sums must be added in one order, however many cores there are.
    with threadpool_limits(1, user_api="blas"):
        encodings = feature_set.learn_encodings(
            {name: raw[top] for name, raw in values.items()},
            score[top],
            is_decoy[top],
            notes,
            optional=optional,
            flag_missing=True,
        )
        columns = encode(encodings, (values[encoding["source"]] for encoding in encodings))
        del values
        columns = np.vstack([columns, np.ones(len(frame))])
        rising = [
            index
            for index, encoding in enumerate(encodings)
            if separate and is_lead(encoding["source"], sample.origin)
        ]
        fold_of_row = folds(sequences, seed)
        data = Candidates(columns, score, is_decoy, spectrum, peptide, fold_of_row, rising)
        learned = [learn(data, fold, seed, trees=trees) for fold in range(FOLDS)]

    inputs = [encoding["name"] for encoding in encodings]
    models = [_to_json(model, inputs) for model in learned]
    held_out = np.empty(len(frame))
    for fold, model in enumerate(models):
        rows = np.flatnonzero(data.fold == fold)
        held_out[rows] = _log_odds(model, inputs, columns.take(rows, axis=1))
    check = _compare_with_engine(data, held_out)
    _note_trouble(learned, notes)
    return {
        "seed": seed,
        "rows": len(frame),
        "separate": separate,
        "recipe": recipe,
        "features": encodings,
        "folds": models,
        "check": check,
    }


def apply(model: Mapping[str, Any], table: PsmTable) -> Floats:
    """Each row's log odds, by the model that never saw its sequence. Spectra must be whole."""
    encodings, sequences = model["features"], sequence_keys(table.frame["sequence"])
    derived = derive(table, model["recipe"])
    inputs = [encoding["name"] for encoding in encodings]
    sources = [_source(table, derived, encoding["source"]) for encoding in encodings]
    fold_of_row = folds(sequences, model["seed"])
    score = np.empty(len(table.frame))
    for fold, fold_model in enumerate(model["folds"]):
        members = np.flatnonzero(fold_of_row == fold)
        for start in range(0, len(members), _CHUNK_ROWS):
            rows = members[start : start + _CHUNK_ROWS]
            values = (source[rows].astype(np.float64, copy=False) for source in sources)
            score[rows] = _log_odds(fold_model, inputs, encode(encodings, values))
    if model["separate"]:
        _hold_back(score, table.frame)
    return score


def _hold_back(score: Floats, frame: pd.DataFrame) -> None:
    """Put each row that is not eligible below its spectrum's best eligible one."""
    eligible, spectrum = is_eligible(frame), spectrum_codes(frame)
    best = np.full(spectrum.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, spectrum[eligible], score[eligible])
    np.minimum(score, best[spectrum] - 1, out=score, where=~eligible)


def _source(table: PsmTable, derived: Mapping[str, Floats], name: str) -> Floats:
    return derived[name] if name in derived else column(table, name)


def _log_odds(model: Mapping[str, Any], inputs: Sequence[str], columns: Floats) -> Floats:
    # Not a matrix product, whose rounding depends on a row's position and would break ties.
    total = predict(model["trees"], columns) + model["intercept"]
    for name, values in zip(inputs, columns, strict=False):
        total += model["weights"][name] * values
    return total


def _to_json(model: Learned, inputs: Sequence[str]) -> dict[str, Any]:
    return {
        "weights": dict(zip(inputs, model.weights[:-1].tolist(), strict=True)),
        "intercept": float(model.weights[-1]),
        "trees": model.trees,
        "tree_gain": model.tree_gain,
        "training_peptides": model.peptides,
        "false_per_decoy": model.false_per_decoy,
    }


def _compare_with_engine(data: Candidates, learned: Floats) -> dict[str, Any]:
    """The peptides that each score accepts. Raises `CannotFit` if ours is clearly worse.

    Only a clear loss counts: always keeping the luckier of two scores would bias the FDR.
    """

    def accepted(score: Floats) -> list[int]:
        rows = data.winners(score)
        q = fdr.q_values(score[rows], data.is_decoy[rows])[~data.is_decoy[rows]]
        return [int((q <= level).sum()) for level in _CHECKED_LEVELS]

    ours, engine = accepted(learned), accepted(data.score)
    if sum(ours) < _CLEARLY_WORSE * sum(engine):
        raise CannotFit(
            f"the learned score finds {1 - sum(ours) / sum(engine):.0%} fewer peptides "
            "than the engine's"
        )
    return {"levels": list(_CHECKED_LEVELS), "learned": ours, "engine": engine}


def _note_trouble(learned: Sequence[Learned], notes: Notes) -> None:
    if not all(model.converged for model in learned):
        notes.fallback(
            "not-converged",
            "The linear model did not converge, so its best weights so far were used. "
            "This can cost identifications, but leaves the FDR valid.",
        )
    if any(model.separated for model in learned):
        notes.fallback(
            "full-separation",
            "The learned score parts all targets from all decoys, so only the penalty bounds its "
            "weights. A real search has false targets, which look like decoys.",
            "Check that the results are unfiltered and that no feature reveals the label.",
        )
