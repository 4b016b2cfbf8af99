"""What the rule `add_evidence` needs, where it searches for co-isolated peptides too."""

from collections.abc import Iterable
from typing import TypedDict

from decoyflow.config.settings import Settings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.plan import tasks
from decoyflow.plan.resources import megabytes
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.registry.methods import METHODS, chosen


class SecondSearch(TypedDict):
    window: float | None
    options: tasks.Dump  # the engine's


def second_search(settings: Settings, search_sets: Iterable[str]) -> SecondSearch | None:
    """None if none is asked for. Raises if it cannot be done."""
    if not settings.co_isolated:
        return None
    if settings.results and not (settings.spectra and settings.fasta):
        raise DecoyflowError(
            "To search finished results for co-isolated peptides, give their spectra with "
            "--spectra and the FASTA with --fasta."
        )
    if not METHODS[chosen(settings.method)].competes:
        raise DecoyflowError(
            f"The method {settings.method} needs targets and decoys that did not compete, and "
            "those of co-isolated peptides do. Choose another method, or drop --co-isolated."
        )
    if settings.results and settings.decoy_ratio != 1:
        raise DecoyflowError(
            "decoy_ratio describes the finished search, and would misstate the decoys of that for "
            "co-isolated peptides. Leave out one of the two."
        )
    engine = get_engine(OWN_ENGINE, settings.engine_options.get(OWN_ENGINE))
    for name in search_sets:
        try:
            engine.check(settings.search_for(name), Notes(quiet=True))
        except DecoyflowError as refusal:
            cause = str(refusal).partition(". ")[0]
            raise DecoyflowError(f"{cause}. Change that, or drop --co-isolated.") from None
    options = engine.options.model_dump(mode="json", exclude_defaults=True)
    return {"window": settings.isolation_window, "options": options}


def second_search_mb(settings: Settings, search_set: str, fasta: Iterable[str]) -> int:
    """For the `fasta` that is searched, if any. That of finished results may lack its decoys."""
    residues = int(megabytes(fasta) * 2**20) * (2 if settings.results else 1)
    engine = get_engine(OWN_ENGINE, settings.engine_options.get(OWN_ENGINE))
    return residues and engine.memory_mb(residues, settings.search_for(search_set))
