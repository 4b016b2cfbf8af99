"""Runs that share a job: for an engine whose index is costly to build, or to spare start-ups.

A search records its batch, and later plans keep to it, so that a new run joins no finished batch.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from decoyflow.config.run_sheet import Run
from decoyflow.io.files import read_json, write_json
from decoyflow.io.names import digest, slug

BATCH_FOLDER = "work/batches"
_MOST_FILES, _MOST_MB, _FEWEST_JOBS = 8, 128, 4


def batch_name(members: Sequence[str]) -> str:
    if len(members) == 1:
        return slug(members[0])
    return f"{slug(members[0])}-and-{len(members) - 1}-more-{digest(repr(list(members)), 8)}"


def remember(folder: Path, members: Sequence[str]) -> None:
    write_json(folder / f"{batch_name(members)}.json", {"runs": members})


def assign(runs: Iterable[Run], folder: Path | None, size: int) -> dict[str, list[str]]:
    """Batches by name: the remembered ones that are still whole, then new ones of `size` runs."""
    waiting = {run.name: run.search for run in runs}
    batches = []
    for file in sorted(folder.glob("[!.]*.json")) if folder and size > 1 else ():
        members = read_json(file)["runs"]
        sets = {waiting.get(name) for name in members}
        if len(sets) == 1 and None not in sets:
            batches.append(members)
            for name in members:
                del waiting[name]
    for search_set in sorted(set(waiting.values())):
        names = sorted(name for name, own in waiting.items() if own == search_set)
        batches += [names[start : start + size] for start in range(0, len(names), size)]
    return {batch_name(members): members for members in batches}


def of_results(megabytes: Mapping[str, float]) -> dict[str, list[str]]:
    """Files of finished results by batch. A job takes longer to start than to read a usual one.

    Some names always start a batch, so that a new file disturbs only its neighbours.
    """
    most = min(len(megabytes) // _FEWEST_JOBS, _MOST_FILES)
    batches: list[list[str]] = []
    room = 0.0
    for name, size in sorted(megabytes.items()):
        if not batches or len(batches[-1]) >= most or size > room or digest(name) < "08":
            batches.append([])
            room = _MOST_MB
        batches[-1].append(name)
        room -= size
    return {batch_name(members): members for members in batches}
