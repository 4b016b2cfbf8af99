"""A lock holds every setting of its release, so one that it lacks was added later."""

import json
from typing import Annotated

import pytest
from pydantic import Field, create_model

from decoyflow.config.base import Formerly, Section, with_former_values
from decoyflow.config.loading import file_layer, nest, overlay, resolve
from decoyflow.config.settings import Settings
from decoyflow.launch.start import _config_text
from decoyflow.provenance import reproduce
from tests.helpers import decoyflow, peptide, write_pin
from tests.promises import surface


def is_stated(key, values):
    first, _, rest = key.partition(".")
    if not isinstance(values, dict) or (first == "*" and not values):  # formerly no entries
        return True
    return first in values and (not rest or is_stated(rest, values[first]))


@pytest.mark.parametrize("release", sorted(surface.RELEASES.iterdir()), ids=lambda path: path.name)
def test_every_added_setting_states_its_former_value(release):
    locked = {}
    for key in json.loads((release / surface.LIST).read_bytes())["config_keys"]:
        locked = overlay(locked, nest(key, {}))
    completed = with_former_values(locked, Settings)
    unstated = [key for key in surface.config_keys() if not is_stated(key, completed)]
    assert not unstated, f"Annotate each with Formerly(the value that acts as {release.name} did)."


def test_former_values_fill_the_gaps_at_any_depth():
    class Inner(Section):
        old: int = 1
        new: Annotated[str, Formerly("then")] = "now"

    class Outer(Section):
        new: Annotated[bool, Formerly(False)] = True
        plain: Inner = Field(default_factory=Inner)
        optional: Inner | None = None
        named: dict[str, Inner] = Field(default_factory=dict)

    assert with_former_values({}, Outer) == {"new": False, "plain": {"new": "then"}}
    locked = {"new": True, "plain": {"new": "x"}, "optional": {}, "named": {"a": {"old": 2}}}
    assert with_former_values(locked, Outer) == locked | {
        "optional": {"new": "then"},
        "named": {"a": {"old": 2, "new": "then"}},
    }
    assert with_former_values({"optional": None}, Outer)["optional"] is None


def added(tmp_path, text, name="decoyflow.config.yaml"):
    (tmp_path / name).write_text(text)
    settings = resolve([file_layer(tmp_path / name)])
    search = settings.search
    assert settings.scoring_version == 2 and "ions" not in search.model_fields_set
    switches = search.clip_methionine, search.ions_from_spectra, not search.allow_large
    return settings.decoys_per_target, *switches, settings.database.scale_entrapment


def test_an_older_folder_goes_on_with_the_former_values_that_were_not_wrong(tmp_path):
    old, today = "format_version: 1\n", ("auto", True, True, True, True)
    assert added(tmp_path, old) == (1, False, False, False, False)
    stated = old + "search: {clip_methionine: true}"
    assert added(tmp_path, stated) == (1, True, False, False, False)
    assert added(tmp_path, old, "config.yaml") == today
    assert added(tmp_path, _config_text(Settings(format_version=1), ".").decode()) == today


def test_an_older_lock_is_run_with_the_former_value(tmp_path, monkeypatch):
    rows = [(n, peptide(n), f"{'DECOY_' * (n < 20)}P{n}", n) for n in range(200)]
    decoyflow("fdr", write_pin(tmp_path / "a.pin", rows), "--out", tmp_path / "old", "--no-report")
    lock = tmp_path / "old/decoyflow.lock.json"
    content = json.loads(lock.read_bytes())
    del content["settings"]["estimator"]
    lock.write_text(json.dumps(content))
    added = (Annotated[str, Formerly("classic")], "plus-one")
    monkeypatch.setattr(
        reproduce, "Settings", create_model("S", __base__=Settings, estimator=added)
    )
    launched = []
    reproduce.reproduce_run(lock, tmp_path / "new", launched.append)
    assert launched[0].estimator == "classic"
