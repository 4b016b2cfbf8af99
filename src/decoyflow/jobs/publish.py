"""Put the headline at the top of the results folder, with the summary of everything."""

from pathlib import Path
from typing import Any

from decoyflow.database.model import Database
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.results.folder import PIN, remove_derived
from decoyflow.results.summary import Provenance, publish, versions
from decoyflow.sources.contaminants import warn_if_none


def run(job: Job, notes: Notes) -> None:
    told, out = job.params.provenance, Path(job.output.summary).absolute().parent
    records = [read_json(path) for path in paths(job.input.records)]
    sources = []
    for file, role, name in told["fetched"]:
        records.append(read_json(out / name))
        sources.append(records[-1]["file"] | {"path": str(Path(told["out"], file)), "role": role})

    def collected(key: str) -> list[Any]:
        return [item for record in records for item in record.get(key, ())]

    inputs = list({entry["path"]: entry for entry in collected("inputs")}.values())
    _refuse_copies(inputs)
    for entry in inputs if told["settings"]["demo"] else ():
        if Path(entry["path"]).parent.resolve() == (out / "demo").resolve():
            entry["source"] = {"kind": "simulated", "name": Path(entry["path"]).name}
    provenance: Provenance = {
        "settings": told["settings"],
        "versions": versions(told["engines"] or dict(collected("engines")))
        | dict(collected("programs")),
        "inputs": inputs + sources,
        "databases": collected("databases"),
    }
    earlier = Notes(told["notes"] + collected("notes"))
    for name in told["check_contaminants"]:
        warn_if_none(Database.read(out / name).proteins, earlier)
    remove_derived(out, *[PIN] * ("pin" not in told["settings"]["exports"]))
    publish(out, collected("variants"), earlier, provenance, told["runs"], stored=out, home=out)


def _refuse_copies(inputs: list[dict[str, Any]]) -> None:
    """Spectra that are counted twice would make every match look confirmed."""
    first: dict[str, str] = {}
    for entry in inputs:
        if (entry.get("spectra") or entry.get("converted")) and first.setdefault(
            entry["sha256"], entry["path"]
        ) != entry["path"]:
            cause = f"this is a copy of {first[entry['sha256']]}"
            raise InputError(entry["path"], cause, "Give each run once.")
