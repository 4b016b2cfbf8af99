"""Put the headline at the top of the results folder, with the summary of everything."""

from pathlib import Path
from typing import Any

from decoyflow.config.measured import as_measured
from decoyflow.database.model import Database
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_json, sha256
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, folder, paths
from decoyflow.plan import tasks
from decoyflow.registry.exports import files_of
from decoyflow.results.closing import show_summary
from decoyflow.results.folder import replacing
from decoyflow.results.ledger import is_headline
from decoyflow.results.summary import Provenance, publish, versions
from decoyflow.sources.contaminants import warn_if_none

# Plain lists of scores have no rows for these, yet other rules may count on the files.
_HEADERS = {
    "peptides.tsv": "peptide\tsequence\tproteins\tis_decoy\tscore\tq_value\tpep\n",
    "proteins.tsv": "proteins\tis_decoy\tscore\tq_value\taccepted\n",
    "protein_counts.tsv": "proteins\n",
}


def run(job: Job, notes: Notes) -> None:
    told: tasks.Publish = job.params.provenance
    out = folder(job)
    fetched = [read_json(path) for path in paths(job.input.fetched)]
    names = (*job.input.first, *job.input.records, *job.input.spectra, *job.input.choices)
    records = [*map(read_json, paths(names)), *fetched]
    sources = [
        record["file"] | {"path": str(Path(told["out"], file)), "role": role}
        for (file, role), record in zip(told["fetched"], fetched, strict=True)
    ]

    def collected(key: str) -> list[Any]:
        return [item for record in records for item in record.get(key, ())]

    inputs = list({entry["path"]: entry for entry in collected("inputs")}.values())
    _refuse_copies(inputs)
    _follow_moves(inputs, told["files"])
    for entry in inputs if told["settings"]["demo"] else ():
        if Path(entry["path"]).parent.resolve() == (out / "demo").resolve():
            entry["source"] = {"kind": "simulated", "name": Path(entry["path"]).name}
    provenance: Provenance = {
        "settings": as_measured(told["settings"], told["runs"], dict(collected("measured"))),
        "versions": versions(told["engines"] or dict(collected("engines")))
        | dict(collected("programs")),
        "inputs": inputs + sources,
        "databases": collected("databases"),
    }
    variants, earlier = collected("variants"), Notes(told["notes"])
    # What was noted of another decoy kind belongs to the comparison.
    first = {variant["decoys"]: variant for variant in reversed(variants)}
    for record in records:
        if record.get("kind") in (None, variants[0]["decoys"]):
            earlier.extend(Notes(record["notes"]))
        else:
            first[record["kind"]]["notes"] += record["notes"]
    for database in paths(job.input.databases):
        warn_if_none(Database.read(database).proteins, earlier)
    others = {f"exports/{f}" for f in files_of(told["settings"]["exports"], of_candidates=True)}

    def is_outdated(name: str) -> bool:
        if name.startswith("variants/"):
            return name.split("/")[1] not in told["kinds"]
        return is_headline(name) and name not in others

    replicates = [read_json(path)["replicate"] for path in paths(job.input.replicates)]
    files, report = map(Path, told["files"]), told["settings"]["report"]
    with replacing(out, "publish", is_outdated, files, report_follows=report) as stage:
        publish(
            stage,
            variants,
            earlier,
            provenance,
            told["runs"],
            stored=out,
            home=out,
            replicates=replicates,
        )
        for name, header in _HEADERS.items():
            if not (stage / name).exists():
                (stage / name).write_text(header, encoding="utf-8")
    if job.params.announce:
        show_summary(out)


def _follow_moves(inputs: list[dict[str, Any]], files: list[str]) -> None:
    """An input may have moved, under the same name, since a job described it."""
    by_name: dict[str, list[str]] = {}
    for file in files:
        by_name.setdefault(Path(file).name, []).append(file)
    for entry in inputs:
        found = by_name.get(Path(entry["path"]).name, [entry["path"]])
        if entry["path"] not in found:
            same = (f for f in found if len(found) == 1 or sha256(Path(f)) == entry["sha256"])
            entry["path"] = next(same, entry["path"])


def _refuse_copies(inputs: list[dict[str, Any]]) -> None:
    """Spectra that are counted twice would make every match look confirmed."""
    first: dict[str, str] = {}
    for entry in inputs:
        if (entry.get("spectra") or entry.get("converted")) and first.setdefault(
            entry["sha256"], entry["path"]
        ) != entry["path"]:
            cause = f"this is a copy of {first[entry['sha256']]}"
            raise InputError(entry["path"], cause, "Give each run once.")
