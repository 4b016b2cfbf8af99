"""Search a batch of runs with one engine."""

import tempfile
from pathlib import Path

from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, folder, paths
from decoyflow.plan import tasks
from decoyflow.plan.batches import BATCH_FOLDER, remember


def run(job: Job, notes: Notes) -> None:
    task: tasks.Search = job.params.search
    out = Path(job.output.matches)
    engine = get_engine(task["engine"], EngineOptions(**task["options"]))
    if engine.batch and task["remember"]:
        remember(folder(job) / BATCH_FOLDER, task["runs"])
    with tempfile.TemporaryDirectory(prefix="decoyflow-") as scratch:
        for name, table in search_runs(
            engine,
            dict(zip(task["runs"], paths(job.input.spectra), strict=True)),
            Database.read(Path(job.input.database)),
            SearchSettings(**task["search"]),
            separate=task["separate"],
            decoys=task["decoys"],
            seed=task["seed"],
            threads=job.threads,
            workdir=Path(scratch),
            notes=notes,
        ):
            table.write(out / f"{slug(name)}.parquet")
