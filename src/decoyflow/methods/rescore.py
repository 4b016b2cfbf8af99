"""A score learned from all features: the cross-fitted log odds that a match is correct."""

from collections.abc import Mapping, Sequence
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods import tdc
from decoyflow.methods.shared import features as feature_set
from decoyflow.methods.shared.anagrams import is_outscored_anagram
from decoyflow.methods.shared.base import Method
from decoyflow.methods.shared.derived import Recipe, derive, learn_recipe
from decoyflow.methods.shared.features import SCORE, SIGNIFICANCE, Encoding, column, encode
from decoyflow.methods.shared.sampling import canonical_sample
from decoyflow.methods.shared.separate import is_eligible, is_lead, searched_apart, spectrum_codes
from decoyflow.methods.tdc import error_rates as error_rates
from decoyflow.presentation.account import Account, Drawing, plot
from decoyflow.presentation.wording import plural
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys
from decoyflow.stats.learning import Candidates, Learned, best_rows, learn
from decoyflow.stats.trees import Tree, predict

SAMPLE_ROWS = 120_000
SETTINGS = ("scoring_version",)  # also given to `fit`
REFERENCE = (
    "Käll L, Canterbury JD, Weston J, Noble WS, MacCoss MJ. Semi-supervised learning for peptide "
    "identification from shotgun proteomics datasets. Nat Methods 2007;4:923–925. "
    "doi:10.1038/nmeth1113"
)

_CHUNK_ROWS = 16_384
_CHECKED_LEVELS = (0.01, 0.02, 0.03, 0.04, 0.05)
_CLEARLY_WORSE = 0.97
_MOST_SETS_DRAWN, _MOST_FEATURES, _ROW_INCHES = 3, 20, 0.135


class Fold(TypedDict):
    weights: dict[str, float]
    intercept: float
    trees: list[Tree]
    tree_gain: float
    training_peptides: int
    false_per_decoy: float


class Model(TypedDict):
    seed: int
    rows: int
    separate: bool
    bars_anagrams: NotRequired[bool]  # the first release's models do not
    recipe: Recipe
    features: list[Encoding]
    folds: list[Fold]
    check: dict[str, Sequence[float]]


def fit(
    sample: PsmTable,
    *,
    features: Sequence[str] | None,
    seed: int,
    notes: Notes,
    scoring_version: int = 2,
    trees: bool = True,
) -> Model:
    """One model for each fold, from every candidate of the sample's spectra.

    `features` are the only ones learned from; None means the score, every feature of the table,
    and the derived ones. Raises `CannotFit` when the engine's score should be kept.
    """
    feature_set.require_matches(sample)
    sample = canonical_sample(sample, seed)
    separate = searched_apart(sample)
    # Where a target has many decoys, all are its anagrams, so the model does learn against them.
    bars_anagrams = scoring_version > 1 and sample.origin.decoys_per_target == 1
    sample = sample.with_frame(sample.frame[_may_win(sample.frame, separate, bars_anagrams)])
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
            per_target=sample.origin.decoys_per_target,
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
        ratio = sample.origin.decoys_per_target
        engines = sum(name.endswith(SIGNIFICANCE) for name in names) if scoring_version > 1 else 1
        data = Candidates(
            columns, score, is_decoy, spectrum, peptide, fold_of_row, rising, ratio, max(engines, 1)
        )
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
        "bars_anagrams": bars_anagrams,
        "recipe": recipe,
        "features": encodings,
        "folds": models,
        "check": check,
    }


def apply(model: Model, table: PsmTable) -> Floats:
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
    eligible = _may_win(table.frame, model["separate"], model.get("bars_anagrams", False))
    if not eligible.all():
        _hold_back(score, eligible, spectrum_codes(table.frame))
    return score


def _may_win(frame: pd.DataFrame, separate: bool, bars_anagrams: bool) -> Bools:
    eligible = is_eligible(frame) if separate else np.ones(len(frame), dtype=bool)
    return eligible & ~is_outscored_anagram(frame) if bars_anagrams else eligible


def _hold_back(score: Floats, eligible: Bools, spectrum: Ints) -> None:
    """Put each row that is not eligible below its spectrum's best eligible one."""
    best = np.full(spectrum.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, spectrum[eligible], score[eligible])
    np.minimum(score, best[spectrum] - 1, out=score, where=~eligible)


def _source(table: PsmTable, derived: Mapping[str, Floats], name: str) -> Floats:
    return derived[name] if name in derived else column(table, name)


def _log_odds(model: Fold, inputs: Sequence[str], columns: Floats) -> Floats:
    # Not a matrix product, whose rounding depends on a row's position and would break ties.
    total = predict(model["trees"], columns) + model["intercept"]
    for name, values in zip(inputs, columns, strict=False):
        total += model["weights"][name] * values
    return total


def _to_json(model: Learned, inputs: Sequence[str]) -> Fold:
    return {
        "weights": dict(zip(inputs, model.weights[:-1].tolist(), strict=True)),
        "intercept": float(model.weights[-1]),
        "trees": model.trees,
        "tree_gain": model.tree_gain,
        "training_peptides": model.peptides,
        "false_per_decoy": model.false_per_decoy,
    }


def _compare_with_engine(data: Candidates, learned: Floats) -> dict[str, Sequence[float]]:
    """The peptides that each score accepts. Raises `CannotFit` if ours is clearly worse.

    Only a clear loss counts: always keeping the luckier of two scores would bias the FDR.
    """

    def accepted(score: Floats) -> list[int]:
        rows = data.winners(score)
        q = data.q_values(score, rows)[~data.is_decoy[rows]]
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


def diagnose(models: Mapping[str, Model], threshold: float | None) -> dict[str, object]:
    """Each fold's weights of the standardized features, for each of the first search sets."""
    found = []
    for name, model in list(models.items())[:_MOST_SETS_DRAWN]:
        own = model["folds"]
        weights = {key: [fold["weights"][key] for fold in own] for key in own[0]["weights"]}
        found.append({"search": name, "trees": any(f["trees"] for f in own), "weights": weights})
    return {"weights": found}


@plot(
    "Comparison",
    "What rescoring learned",
    "The weights of the linear model, per standard deviation of each feature: bars are means, "
    "and dots the folds. Related features share their weight, and can take opposite signs. "
    "Boosted trees, where used, add to this model.",
    "The folds agree, and evidence from the spectrum leads. Be wary if one feature that says "
    "nothing of the match's quality dwarfs the rest.",
)
def feature_weights(account: Account) -> Drawing:
    from decoyflow.presentation import style

    models = account.found.get("weights")
    if not models:
        return None
    rows = min(max(len(model["weights"]) for model in models), _MOST_FEATURES)
    height = max(_ROW_INCHES * rows, 0.8)
    figure, panels = style.panels(len(models), 1, width=style.WIDE, height=height, left=2.2)
    for axes, model in zip(panels, models, strict=True):
        weights = model["weights"]
        names = sorted(weights, key=lambda name: -abs(np.mean(weights[name])))[:_MOST_FEATURES]
        folds = np.array([weights[name] for name in names])
        mean, y = folds.mean(axis=1), np.arange(len(names))
        axes.hlines(y, 0, mean, color=style.SKY, linewidth=6.5, label="Mean")
        axes.plot(folds.ravel(), y.repeat(folds.shape[1]), "o", c=style.INK, ms=2.5, label="Folds")
        axes.axvline(0, color=style.GREY, linewidth=0.6)
        axes.set(yticks=[], ylim=(len(names) - 0.4, -0.6))
        axes.spines["left"].set_visible(False)
        for at, name in enumerate(names):
            text = style.plain(account.score_axis if name == SCORE else name, 34)
            place = axes.get_yaxis_transform()
            axes.text(-0.01, at, text, transform=place, ha="right", va="center", size=7.5)
        title = f"The {len(names)} heaviest of {len(weights)} features" * (
            len(weights) > len(names)
        )
        title = ": ".join(filter(None, (model["search"] * (len(models) > 1), title)))
        style.label(axes, "Weight (log odds per standard deviation)", "", title)
    style.key(figure)
    return figure


def describe(account: Account) -> str:
    models = account.found.get("weights") or [{}]
    trees = " and boosted trees" * any(model.get("trees") for model in models)
    sizes = {len(model.get("weights", ())) for model in models} - {0}
    features = plural(sizes.pop(), "feature") if len(sizes) == 1 else "their features"
    return (
        f"PSMs were rescored by semi-supervised learning{account.cite(REFERENCE)}, with logistic "
        f"regression{trees} on {features}, cross-fitted so that no model scored a peptide that it "
        f"was trained on. {tdc.describe(account)}"
    )


METHOD = Method(
    describe,
    ranks_by="model",
    reranks=True,
    score_axis="Learned score (log odds)",
    diagnose=diagnose,
    plots=(feature_weights,),
)
