"""The experiment-wide step of one decoy kind."""

from functools import partial
from pathlib import Path

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.measured import widest
from decoyflow.config.run_sheet import Run
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.merge_winners import winners_in
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.pipeline import Winners, conclude
from decoyflow.plan import tasks
from decoyflow.results.variants import write_variants
from decoyflow.scoring.parts import Models


def stored_winners(job: Job) -> tuple[Winners, Models, Experiment]:
    """The job's inputs, as `conclude` takes them."""
    told: tasks.Estimate = job.params.experiment
    fitted = read_json(Path(job.input.models))
    runs = {name: Run(name, Path(file), *rest) for name, file, *rest in told["runs"]}
    spectra = paths(job.input.get("spectra", ()))
    experiment = Experiment(
        AnalysisSettings(**told["settings"]),
        fitted["engines"],
        told["kind"],
        runs,
        dict(zip(told["sets"], map(Database.read, paths(job.input.databases)), strict=True)),
        _search(told["search"], spectra) if told["search"] else None,
        {path.stem: path for path in spectra},
        told["versions"] or dict.fromkeys(fitted["engines"], ""),
        {name: SearchSettings(**own) for name, own in told["searches"].items()},
    )
    return partial(winners_in, paths(job.input.winners)), fitted["models"], experiment


def run(job: Job, notes: Notes) -> Facts:
    told: tasks.Estimate = job.params.experiment
    found = conclude(*stored_winners(job))
    variants = write_variants(found, Path(job.output.variants), headline=told["headline"])
    logged = Notes()
    for variant in variants:
        logged.extend(Notes(variant["notes"]), "{engine}, {requested_method}".format_map(variant))
    return {"variants": variants}


def _search(stated: tasks.Dump, spectra: list[Path]) -> SearchSettings:
    """An export states one tolerance for all runs, and is given their spectra."""
    if spectra:
        from decoyflow.spectra.model import Spectra

        stated = stated | widest(map(Spectra.read_tolerances, spectra))
    return SearchSettings(**stated)
