"""What every method is given, and what it says of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.presentation.account import Account, Plot
from decoyflow.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Level:
    """The PSMs, or the peptides, of one FDR group."""

    ranking: Floats  # the method's own order, higher being better
    is_decoy: Bools
    pep: Floats
    tests: Ints  # draws from the null behind each row: 1 for a PSM, a peptide's number of charges
    pi0: float | None  # the share of false targets, where targets and decoys did not compete
    settings: AnalysisSettings
    plus: float = 1.0  # what is added to a count of decoys


@dataclass(frozen=True)
class Method:
    """A method's module holds one as `METHOD`, beside ``q_values(level)``.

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
