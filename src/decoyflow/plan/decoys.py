"""Whether a search gets many decoys for each target, and which engine is the default."""

import sys
from collections.abc import Mapping

from decoyflow.config.measured import provisional
from decoyflow.config.settings import Settings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.registry.methods import AUTO

AUTO_DECOYS = 50
_NOUNS = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}


def with_engine_at_hand(settings: Settings, notes: Notes) -> Settings:
    """Our own engine in place of the default one, where that is not installed."""
    if "engines" in settings.model_fields_set or settings.results:
        return settings
    (default,) = settings.engines
    try:
        get_engine(default, settings.engine_options.get(default)).version()
    except DecoyflowError:
        notes.info("default-engine", f"{default} is not installed, so {OWN_ENGINE} searches.")
        return settings.model_copy(update={"engines": (OWN_ENGINE,)})
    return settings


def obstacle(settings: Settings, search_sets: list[str]) -> str | None:
    """What keeps `auto` from searching again with many decoys: the user has chosen otherwise."""
    given = settings.model_fields_set
    chosen = {
        "engines": "engines" in given and settings.engines != (OWN_ENGINE,),
        "method": settings.method != AUTO,
        "decoys": "decoys" in given,
        "calibration": settings.calibration,
        "features": settings.features,
        "separate_searches": settings.separate_searches,
        "decoy_ratio": settings.decoy_ratio != 1,
        "estimator": settings.estimator != "plus-one",
        "database.existing_decoys": settings.database.existing_decoys != "replace",
    }
    if keys := [key for key, is_set in chosen.items() if is_set]:
        return f"you set {' and '.join(f'`{key}`' for key in keys)}"
    try:
        for name in search_sets:
            get_engine(OWN_ENGINE).check(provisional(settings.search_for(name)), Notes(quiet=True))
    except DecoyflowError as refusal:
        return f"`search` does not allow it ({str(refusal).partition('. ')[0]})"
    return None


def most_residues(settings: Settings, search_set: str) -> int | None:
    """The largest database that can be searched whole, as many decoys need."""
    engine = get_engine(OWN_ENGINE, settings.engine_options.get(OWN_ENGINE))
    search = provisional(settings.search_for(search_set))
    return engine.shard_residues(engine.memory_mb(sys.maxsize, search), search)


def shortfall(accepted: Mapping[str, int], level: float) -> str | None:
    """What is too few for one decoy for each target: under 2 / level at some level."""
    short = [f"{count:,} {_NOUNS[name]}" for name, count in accepted.items() if count * level < 2]
    short[:-1] = filter(None, [", ".join(short[:-1])])
    if not short:
        return None
    return (
        f"With one decoy for each target, {' and '.join(short)} are accepted at {100 * level:g}%: "
        f"a list of under {2 / level:,.0f} has too few decoys to measure so low an error rate."
    )
