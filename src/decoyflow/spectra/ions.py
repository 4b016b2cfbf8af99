"""The fragment series that a run's way of fragmentation gives."""

import pandas as pd

from decoyflow.config.search import BY_IONS, CZ_IONS, SearchSettings

_ELECTRONS, _ELECTRONS_ALONE = ("ETD", "ECD", "ETciD", "EThcD"), ("ETD", "ECD")
# Two more series add chance matches to every spectrum, which a few stray ones do not repay.
_LEAST_SHARE = 0.05


def with_stated_ions(search: SearchSettings, activation: pd.Series) -> SearchSettings:
    """`search` with the ions of these activations, unless it keeps its own or none is stated."""
    stated = activation[activation != ""]
    if not search.ions_from_spectra or stated.empty:
        return search
    has_by = (~stated.isin(_ELECTRONS_ALONE)).mean() >= _LEAST_SHARE
    has_cz = stated.isin(_ELECTRONS).mean() >= _LEAST_SHARE
    return search.model_copy(update={"ions": BY_IONS * bool(has_by) + CZ_IONS * bool(has_cz)})


def describe_ions(ions: tuple[str, ...]) -> str:
    """A sentence for the methods, on the runs whose spectra chose `ions`."""
    how = " and ".join(["electrons"] * ("c" in ions) + ["collisions"] * ("b" in ions))
    *some, last = (series.replace("z", "z•") for series in ions)
    return (
        f"Runs whose spectra state fragmentation by {how} were searched for "
        f"{', '.join(some)} and {last} ions instead."
    )
