"""The table of methods.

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

    module: str
    ranks_by: str = "engine"  # "engine", "null" (the p-value) or "model" (learned)
    reranks: bool = False  # a spectrum's candidates compete on the learned score
    reports_engine_score: bool = False  # `score` stays the engine's, whatever ranks the rows
    competes: bool = True  # false: keeps the best target and the best decoy of separate searches


METHODS = {
    "tdc": Method("decoyflow.methods.tdc"),
    "gld": Method("decoyflow.methods.gld", ranks_by="null"),
    "spline": Method("decoyflow.methods.spline"),
    "mixture": Method("decoyflow.methods.mixture", ranks_by="model"),
    "cutoffs": Method("decoyflow.methods.cutoffs", ranks_by="model", reports_engine_score=True),
    "rescore": Method("decoyflow.methods.rescore", ranks_by="model", reranks=True),
    "mixmax": Method("decoyflow.methods.mixmax", competes=False),
}
AUTO = "auto"
FALLBACK = "tdc"


def chosen(name: str) -> str:
    """The method that the setting `name` tries first."""
    return "rescore" if name == AUTO else name


def module(name: str) -> ModuleType:
    return import_module(METHODS[name].module)
