"""The settings that each step depends on, and no others: a change reruns just those steps."""

from collections.abc import Iterable

from pydantic import BaseModel

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import Settings
from decoyflow.plan import tasks
from decoyflow.registry.methods import chosen


def dump(model: BaseModel, keys: Iterable[str] | None = None) -> tasks.Dump:
    return model.model_dump(mode="json", include=None if keys is None else set(keys))


def database_parameters(settings: Settings, search: SearchSettings, kind: str) -> tasks.Build:
    return {
        "kind": kind,
        "digestion": dump(search.digestion),
        "database": dump(settings.database),
        "decoy_tag": settings.decoy_tag,
        "entrapment_tag": settings.entrapment_tag,
        "shuffled_entrapment": settings.entrapments_built * (settings.entrapment == "shuffled"),
        "seed": settings.seed,
    }


def reading_parameters(settings: Settings) -> tasks.Dump:
    return dump(settings, ReadingSettings.model_fields)


def learning_parameters(settings: Settings) -> tasks.Dump:
    keys = ("compare", "seed", "features", "scoring_version")
    return {"method": chosen(settings.method), **dump(settings, keys)}


def conclusion_parameters(settings: Settings) -> tasks.Dump:
    unused = {"report", "calibration", "database_residues", *ReadingSettings.model_fields}
    keys = (set(AnalysisSettings.model_fields) - unused) | {"decoy_tag"}
    return dump(settings, keys) | learning_parameters(settings)
