"""The methods, in the order in which they are compared. `Method` says what a module holds."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from decoyflow.registry import Methods

if TYPE_CHECKING:
    from decoyflow.methods.shared.base import Method

METHODS: "Methods[Method]" = Methods(
    {
        "tdc": "decoyflow.methods.tdc",
        "gld": "decoyflow.methods.gld",
        "spline": "decoyflow.methods.spline",
        "mixture": "decoyflow.methods.mixture",
        "cutoffs": "decoyflow.methods.cutoffs",
        "rescore": "decoyflow.methods.rescore",
        "mixmax": "decoyflow.methods.mixmax",
    }
)
AUTO = "auto"
FALLBACK = "tdc"


def chosen(name: str) -> str:
    """The method that the setting `name` tries first."""
    return "rescore" if name == AUTO else name


def module(name: str) -> ModuleType:
    return import_module(METHODS.modules[name])
