"""decoyflow.lock.json: all that it takes to run an analysis again and to judge the outcome."""

import os
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decoyflow.io.files import describe_input, write_json

LOCK = "decoyflow.lock.json"
FORMAT_VERSION = 1


def _place(path: str) -> Path:
    """Equal for two spellings of one folder. A link to a file stays itself."""
    return Path(path).parent.resolve() / Path(path).name


def all_inputs(
    settings: Mapping[str, Any],
    runs: Sequence[Mapping[str, str]],
    described: Sequence[Mapping[str, Any]],
) -> list[dict[str, Any]]:
    """The inputs that jobs have `described`, merged, and any other file that the settings name.

    Each has a `role`: the setting that names it, or "spectra".
    """
    from decoyflow.config.settings import named_files

    entries: dict[Path, dict[str, Any]] = {}
    for entry in described:
        entries.setdefault(_place(entry["path"]), {}).update(entry)
    named = {path: role for role, path in named_files(settings) if Path(path).is_file()}
    named |= {run["file"]: "spectra" for run in runs if _place(run["file"]) in entries}
    listed = [
        (entries.get(_place(path)) or describe_input(Path(path))) | {"path": path, "role": role}
        for path, role in named.items()
    ]
    places = set(map(_place, named))
    return listed + [entry for place, entry in entries.items() if place not in places]


def write_lock(
    folder: Path,
    provenance: Mapping[str, Any],
    runs: Sequence[Mapping[str, str]],
    home: Path,
    passing: Mapping[str, int],
) -> None:
    """For the tables in `folder`, which will lie in `home`.

    `passing` says, where it is known, how many targets of each level are within the FDR.
    """
    from decoyflow.provenance.fingerprints import KEYS, fingerprint

    settings = provenance["settings"]
    tables = filter(Path.exists, (folder / name for name in KEYS))
    content = {
        "seed": settings["seed"],
        "versions": provenance["versions"],
        "platform": f"{platform.system()} {platform.machine()}",
        "inputs": [
            entry | {"relative": os.path.relpath(entry["path"], home)}
            for entry in provenance["inputs"]
        ],
        "runs": runs,
        "settings": settings,
        "tables": {
            path.name: fingerprint(path, settings["fdr"], passing.get(path.stem)).model_dump()
            for path in tables
        },
    }
    write_json(folder / LOCK, content, FORMAT_VERSION)
