"""The table of methods. Method `x` is the module `decoyflow.methods.x`.

Each module has ``q_values(level)``. A learned one also has ``fit(sample, features=, seed=,
notes=)``, which returns a JSON-able model or raises `CannotFit`; ``apply(model, table)``, which
ranks rows; and ``SAMPLE_ROWS``, the most rows that it is fitted on.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Method:
    """How a method fits into the analysis."""

    ranks_by: str = "engine"  # "engine", "null" (the p-value) or "model" (learned)
    reranks: bool = False  # a spectrum's candidates compete on the learned score
    reports_engine_score: bool = False  # `score` stays the engine's, whatever ranks the rows
    competes: bool = True  # false: keeps the best target and the best decoy of separate searches


METHODS = {
    "tdc": Method(),
    "gld": Method(ranks_by="null"),
    "spline": Method(),
    "mixture": Method(ranks_by="model"),
    "cutoffs": Method(ranks_by="model", reports_engine_score=True),
    "rescore": Method(ranks_by="model", reranks=True),
    "mixmax": Method(competes=False),
}
AUTO = "auto"
FALLBACK = "tdc"


def chosen(name: str) -> str:
    """The method that the setting `name` tries first."""
    return "rescore" if name == AUTO else name


def module(name: str) -> ModuleType:
    return import_module(f"decoyflow.methods.{name}")
