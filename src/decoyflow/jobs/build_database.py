"""Build a database, or take the one behind finished results as it stands."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.build import build_database, load_database
from decoyflow.database.model import Database
from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.plan import tasks


def database_from(
    fasta: Sequence[str | Path],
    contaminants: Sequence[str | Path],
    entrapment: str | Path | None,
    parameters: tasks.Build,
    notes: Notes,
) -> Database:
    shared: dict[str, Any] = {
        "contaminants": [Path(file) for file in contaminants if file != "none"],
        "digestion": Digestion(**parameters["digestion"]),
        "decoy_tag": parameters["decoy_tag"],
        "entrapment_tag": parameters["entrapment_tag"],
        "notes": notes,
    }
    if parameters["kind"] == "given":
        return load_database([Path(file) for file in fasta], **shared)
    return build_database(
        [Path(file) for file in fasta],
        kind=parameters["kind"],
        settings=DatabaseSettings(**parameters["database"]),
        entrapment=None if entrapment == "none" else entrapment,
        entrapment_ratio=parameters["shuffled_entrapment"],
        seed=parameters["seed"],
        **shared,
    )


def run(job: Job, notes: Notes) -> Facts:
    parameters: tasks.Build = job.params.database
    fasta, contaminants = paths(job.input.fasta), paths(job.input.contaminants)
    # A download of the usual contaminants is empty when it has nothing to add.
    contaminants = [f for f in contaminants if f.parent.name != "downloads" or f.stat().st_size]
    foreign = paths(job.input.entrapment)
    entrapment = "shuffled" if parameters["shuffled_entrapment"] else next(iter(foreign), None)
    database = database_from(fasta, contaminants, entrapment, parameters, notes)
    database.write(Path(job.output.table))
    database.write_fasta(Path(job.output.fasta))
    described = {"kind": database.kind, "search": job.wildcards.search_set, **database.stats}
    files = [*fasta, *contaminants, *foreign]
    return {"inputs": [describe_input(file) for file in files], "databases": [described]}
