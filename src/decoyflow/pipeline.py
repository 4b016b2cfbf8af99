"""The analysis, stage by stage. `analyse` runs all of it; a job of the workflow runs a stretch."""

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from typing import Any

from decoyflow.audit.checks import Variant, audit
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.settings import Settings
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.levels import estimate_error
from decoyflow.estimation.matches import gather
from decoyflow.estimation.nulls import Nulls
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import Outcome, with_proteins
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Models, Part, variant_names
from decoyflow.scoring.winners import winners_of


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
        part = part or finished.read(settings, notes)
        experiment = finished.experiment_of(part, settings, notes)
        reported = audit_reported(part, experiment, notes)
        if part.has_decoys:
            finished.export(out, part, experiment, notes)
            variants = estimate(part, experiment, notes)
            del part
            finished.write(out, map(watch, variants), reported, settings, experiment, notes)
        else:
            finished.write_reported(out, part, reported, settings, experiment, notes)
        if settings.report:
            from decoyflow.report.page import write_report

            write_report(out, out)
        return read_json(out / "summary.json")


def estimate(part: Part, experiment: Experiment, notes: Notes) -> Iterator[Variant]:
    """From the candidates of a whole experiment to its variants, the headline first."""
    settings, engines = experiment.settings, experiment.engines
    if settings.calibration:
        from decoyflow.calibration.annotate import annotate

        part = annotate(part, engines, settings, experiment.database, None, notes)
    models = fit_models([part], engines, settings)
    winners = winners_of(part, engines, models, settings, notes)
    del part
    yield from conclude(lambda engine: [winners.pop(engine)], models, experiment)


def conclude(
    winners: Callable[[str], Iterable[PsmTable]], models: Models, experiment: Experiment
) -> Iterator[Variant]:
    """From each engine's `winners`, part by part, to a variant for each engine and method."""
    return starmap(audit, outcomes(winners, models, experiment))


def outcomes(
    winners: Callable[[str], Iterable[PsmTable]], models: Models, experiment: Experiment
) -> Iterator[tuple[str, Outcome]]:
    """The same before the audit, each with its engine."""
    for engine in variant_names(experiment.engines):
        for matches in gather(winners(engine), experiment):
            nulls = Nulls(matches)
            for method in matches.methods:
                fit = models.get(engine, {}).get(method)
                yield engine, with_proteins(estimate_error(method, fit, nulls))
            del matches, nulls
