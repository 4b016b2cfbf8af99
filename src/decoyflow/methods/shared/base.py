"""What every method is given, and what it says of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.presentation.account import Account, Plot
from decoyflow.stats.arrays import Floats


@dataclass(frozen=True)
class Level:
    """What is known of all the PSMs, or the peptides, of one FDR group."""

    settings: AnalysisSettings
    pi0: float | None = None  # the share of false targets, where targets and decoys did not compete
    pep: Callable[[Floats], Floats] = np.ones_like  # from the method's `score`
    # From the null, behind the targets and the decoys: one for a PSM, one a charge for a peptide.
    draws: tuple[int, int] = (0, 0)
    plus: float = 1.0  # what is added to a count of decoys


@dataclass(frozen=True)
class Method:
    """A method's module holds one as `METHOD`, beside ``error_rates(counts, level)``.

    That gives the FDR at each threshold of `counts`, one stretch of the ranking after another.

    A learned one also has ``fit(sample, features=, seed=, notes=)``, which returns a JSON-able
    model or raises `CannotFit`; ``apply(model, table)``, which ranks rows; and ``SAMPLE_ROWS``,
    the most rows that it is fitted on.
    """

    describe: Callable[[Account], str]  # its sentences in the methods text
    ranks_by: Literal["engine", "null", "model"] = "engine"  # the score, its p-value, or learning
    reranks: bool = False  # a spectrum's candidates compete on the learned score
    reports_engine_score: bool = False  # `score` stays the engine's, whatever ranks the rows
    competes: bool = True  # false: keeps the best target and the best decoy of separate searches
    counts_decoys: bool = True  # its q-values come from the decoys above each threshold
    score_axis: str = ""  # the label of its `score`, unless that is the engine's
    # From the models by search set and the lowest accepted ranking, to `Account.found`.
    diagnose: Callable[[Mapping[str, Any], float | None], Mapping[str, object]] | None = None
    plots: tuple[Plot, ...] = ()
