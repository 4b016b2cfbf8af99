"""The replicates of an audit. Each is one more value of the wildcard `kind`."""

import re
from collections.abc import Iterable

from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.io.names import digest

REPLICATE = r"audit-(\d+)-"


def replicate_kinds(kind: str, count: int) -> list[str]:
    return [f"audit-{number}-{kind}" for number in range(1, count + 1)]


def split_kind(kind: str) -> tuple[int, str]:
    """The replicate's number, or 0, and the kind of its decoys."""
    found = re.match(REPLICATE, kind)
    return (int(found[1]), kind[found.end() :]) if found else (0, kind)


def settings_of(settings: Settings, number: int) -> Settings:
    """Those of the replicate `number`, whatever the number of replicates. 0 is the headline."""
    if not number:
        is_for_replicates = settings.audit and settings.entrapment != "shuffled"
        return settings.model_copy(update={"entrapment_ratio": None} if is_for_replicates else {})
    changes = {
        "seed": int(digest(f"{settings.seed} audit {number}", 7), 16),
        "entrapment": "shuffled",
        "entrapment_tag": None,
        "compare": False,
        "exports": (),
    }
    return settings.model_copy(update=changes)


def sample_runs(runs: Iterable[Run], count: int, seed: int) -> list[Run]:
    """One run of each search set, and others up to `count`. Chance follows their names."""
    drawn = sorted(runs, key=lambda run: digest(f"{seed} audit {run.name}", 16))
    needed = {run.search: run for run in reversed(drawn)}.values()
    others = [run for run in drawn if run not in needed]
    return [*needed, *others[: max(count - len(needed), 0)]]
