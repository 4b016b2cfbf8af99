"""The analysis, stage by stage. `analyse` runs all of it; a job of the workflow runs a stretch."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, starmap
from typing import Any

from decoyflow.audit.checks import Variant, audit
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.shelf import Shelf
from decoyflow.config.settings import Settings
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.levels import estimate_error
from decoyflow.estimation.matches import gather
from decoyflow.estimation.nulls import Nulls
from decoyflow.estimation.partitions import Partition
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import Outcome, with_proteins
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Models, Part, variant_names
from decoyflow.scoring.winners import winners_of

Winners = Callable[[str], Iterable[PsmTable | Partition]]  # by engine, whole runs at a time


def analyse(
    settings: Settings,
    part: Part | None = None,
    notes: Notes | None = None,
    watch: Callable[[Variant], Variant] = lambda variant: variant,
) -> dict[str, Any]:
    """From finished results, or `part` in their place, to a results folder. Gives summary.json."""
    from decoyflow.audit.reported import audit_reported  # no job needs these two lines
    from decoyflow.results import finished, folder

    notes = notes or Notes(quiet=True)
    with folder.staged(settings.out, settings.input_files, finished.names(settings)) as out:
        settings = finished.only(settings, finished.USED, notes)
        parts = finished.Parts.of(part) if part else finished.read(settings, notes)
        experiment = finished.experiment_of(parts, settings, notes)
        reported = audit_reported(parts, experiment, notes)
        if any(own.has_decoys for own in parts):
            finished.export(out, parts, experiment, notes)
            variants = estimate(parts, experiment, notes)
            del part, parts
            finished.write(out, map(watch, variants), reported, settings, experiment, notes)
        else:
            finished.write_reported(out, next(iter(parts)), reported, settings, experiment, notes)
        if settings.report:
            from decoyflow.report.page import write_report

            write_report(out, out)
        return read_json(out / "summary.json")


def estimate(parts: Iterable[Part], experiment: Experiment, notes: Notes) -> Iterator[Variant]:
    """From the candidates of a whole experiment, read twice, to its variants, headline first."""
    settings, engines, winners = experiment.settings, experiment.engines, Shelf()
    models = fit_models(parts, engines, settings)
    for part in parts:
        if settings.calibration:
            from decoyflow.calibration.annotate import annotate

            part = annotate(part, engines, settings, experiment.database, None, notes)
        winners.add(winners_of(part, engines, models, settings, notes))
    del part, parts

    def of_engine(engine: str) -> Iterator[PsmTable]:
        return chain.from_iterable(winners.take(at, engine) for at in range(len(winners)))

    yield from conclude(of_engine, models, experiment)


def conclude(winners: Winners, models: Models, experiment: Experiment) -> Iterator[Variant]:
    """From each engine's `winners`, part by part, to a variant for each engine and method."""
    return starmap(audit, outcomes(winners, models, experiment))


def outcomes(
    winners: Winners, models: Models, experiment: Experiment
) -> Iterator[tuple[str, Outcome]]:
    """The same before the audit, each with its engine."""
    for engine in variant_names(experiment.engines):
        for matches in gather(winners(engine), experiment):
            nulls = Nulls(matches)
            for method in matches.methods:
                fit = models.get(engine, {}).get(method)
                yield engine, with_proteins(estimate_error(method, fit, nulls))
            del matches, nulls
