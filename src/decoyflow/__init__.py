"""Peptides and proteins from tandem mass spectra, with an error rate that has been checked.

The names in `__all__` are the whole Python interface. The submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from decoyflow.io.errors import DecoyflowError

if TYPE_CHECKING:
    from decoyflow.api import Results, estimate_fdr, q_values, read_psms

__version__ = "0.1.0"
__all__ = ["DecoyflowError", "Results", "estimate_fdr", "q_values", "read_psms"]


def __getattr__(name: str) -> Any:
    """Loads pandas on first use, so that the command line starts without it."""
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("decoyflow.api"), name)
    raise AttributeError(f"module 'decoyflow' has no attribute '{name}'")
