"""A whole learned method in one file: the score, less the mean of the other folds' decoys."""

import numpy as np

from decoyflow.methods import tdc
from decoyflow.methods.shared.base import Method
from decoyflow.presentation.account import plot
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys

SAMPLE_ROWS = 500
error_rates = tdc.error_rates


def fit(sample, *, features, seed, notes):
    decoys = sample.frame[sample.frame["is_decoy"]].sort_values("score")
    fold = folds(sequence_keys(decoys["sequence"]), seed)
    means = [decoys["score"][fold != own].mean() for own in range(FOLDS)]
    return {"seed": seed, "rows": len(sample.frame), "means": means}


def apply(model, table):
    fold = folds(sequence_keys(table.frame["sequence"]), model["seed"])
    return table.frame["score"].to_numpy() - np.array(model["means"])[fold]


@plot("Comparison", "The decoys' means", "One for each fold.", "They agree.")
def fold_means(account):
    from decoyflow.presentation import style

    figure, (axes,) = style.panels(1)
    axes.plot(account.found["means"], "o")
    style.label(axes, "Fold", account.score_axis)
    return figure


METHOD = Method(
    lambda account: f"PSMs were centred{account.cite('On Centring.')}. {tdc.describe(account)}",
    ranks_by="model",
    score_axis="Centred score",
    diagnose=lambda models, threshold: models["default"],
    plots=(fold_means,),
)
