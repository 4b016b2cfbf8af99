"""The search settings as they hold for one run."""

from pathlib import Path

from decoyflow.config.search import SearchSettings
from decoyflow.spectra.ions import with_stated_ions
from decoyflow.spectra.model import Spectra


def resolved(search: SearchSettings, spectra: Path) -> SearchSettings:
    """`search`, with what the run stored at `spectra` decides for itself.

    Whatever searches or scores a run asks here. The digestion and the modifications never change.
    """
    search = with_stated_ions(search, Spectra.read_index(spectra)["activation"])
    return search.model_copy(update=Spectra.read_tolerances(spectra))
