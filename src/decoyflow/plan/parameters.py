"""The settings that each step depends on, and no others: a change reruns just those steps."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import Settings
from decoyflow.registry.methods import chosen


def dump(model: BaseModel, keys: Iterable[str] | None = None) -> dict[str, Any]:
    return model.model_dump(mode="json", include=None if keys is None else set(keys))


def database_parameters(settings: Settings, search: SearchSettings, kind: str) -> dict[str, Any]:
    keys = ("database", "decoy_tag", "entrapment_tag", "seed")
    return {"kind": kind, "digestion": dump(search.digestion), **dump(settings, keys)}


def reading_parameters(settings: Settings) -> dict[str, Any]:
    return dump(settings, ReadingSettings.model_fields)


def learning_parameters(settings: Settings) -> dict[str, Any]:
    return {"method": chosen(settings.method), **dump(settings, ("compare", "seed", "features"))}


def conclusion_parameters(settings: Settings) -> dict[str, Any]:
    unused = {"report", "calibration", "database_residues", *ReadingSettings.model_fields}
    keys = (set(AnalysisSettings.model_fields) - unused) | {"decoy_tag"}
    return dump(settings, keys) | learning_parameters(settings)
