"""Search the calibration's spectra against one database with one engine."""

from pathlib import Path

from decoyflow.calibration.searching import Search
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job
from decoyflow.plan import tasks


def run(job: Job, notes: Notes) -> Facts:
    task: tasks.Search = job.params.search
    database = read_json(Path(job.input.database))
    search = Search.run(
        get_engine(task["engine"], EngineOptions(**task["options"])),
        Path(job.input.spectra),
        Path(job.input.fasta),
        database["residues"],
        SearchSettings(**task["search"]),
        threads=job.threads,
        notes=notes,
    )
    search.hits.write(Path(job.output.hits))
    found = {"spectra": search.spectra, "density": search.density}
    return found | {key: database[key] for key in ("residues", "replicate")}
