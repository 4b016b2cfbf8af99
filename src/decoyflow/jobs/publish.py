"""Put the headline at the top of the results folder, with the summary of everything."""

from pathlib import Path
from typing import Any

from decoyflow.analysis.summary import publish, versions
from decoyflow.errors import InputError
from decoyflow.files import read_json
from decoyflow.jobs.runner import Job, paths
from decoyflow.notes import Notes


def run(job: Job, notes: Notes) -> None:
    told = job.params.provenance
    records = [read_json(path) for path in paths(job.input.records)]

    def collected(key: str) -> list[Any]:
        return [item for record in records for item in record.get(key, ())]

    provenance = {
        "settings": told["settings"],
        "versions": versions(told["engines"] or dict(collected("engines"))),
        "inputs": list({entry["path"]: entry for entry in collected("inputs")}.values()),
        "databases": collected("databases"),
    }
    _refuse_copies(provenance["inputs"])
    earlier = Notes(told["notes"] + collected("notes"))
    publish(Path(job.output.summary).parent, collected("variants"), earlier, provenance)


def _refuse_copies(inputs: list[dict[str, Any]]) -> None:
    """Spectra that are counted twice would make every match look confirmed."""
    first: dict[str, str] = {}
    for entry in inputs:
        if (
            entry.get("spectra")
            and first.setdefault(entry["sha256"], entry["path"]) != entry["path"]
        ):
            cause = f"this is a copy of {first[entry['sha256']]}"
            raise InputError(entry["path"], cause, "Give each run once.")
