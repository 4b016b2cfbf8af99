"""Every figure's caption, for Snakemake's own report."""

from collections import UserDict
from functools import cached_property

from decoyflow.presentation.account import Plot


class _Captions(UserDict[str, Plot]):
    """By name. Planning imports this, so matplotlib is loaded only on first use."""

    def __init__(self) -> None:
        pass

    def __reduce__(self) -> str:
        """A rule's parameters are pickled, which the functions that draw cannot be."""
        return "CAPTIONS"

    @cached_property
    def data(self) -> dict[str, Plot]:  # type: ignore[override]
        from decoyflow.report.figures import every_plot

        return {plot.draw.__name__: plot for plot, _ in every_plot()}


CAPTIONS = _Captions()
