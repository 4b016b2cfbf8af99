"""The experiment-wide step: every engine and method of one decoy kind, written to a folder.

For each engine and method the folder gets ``<engine>/<method>/``, with its tables, ``model.json``
and ``nulls.json``; the chosen method's nulls are ``<engine>/nulls.json``. The headline's also gets
``diagnostics.json``, for the report.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from decoyflow.audit import checks
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.groups import declare_groups
from decoyflow.estimation.matches import gather
from decoyflow.estimation.nulls import Nulls
from decoyflow.io.files import write_json
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import Outcome, apply_method
from decoyflow.registry.methods import chosen
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.results import counts, tables
from decoyflow.results.diagnostics.collect import Diagnostics
from decoyflow.scoring.parts import variant_names

log = logging.getLogger("decoyflow.progress")


def outcomes(
    winners: Iterable[PsmTable], models: Mapping[str, Any], experiment: Experiment
) -> Iterator[Outcome]:
    """Each method's outcome for one engine, the chosen method first."""
    notes = Notes(quiet=True)
    experiment = experiment.with_decoys_as_searched(notes)
    settings = experiment.settings
    for matches in gather(winners, experiment):
        matches.notes.extend(notes)
        nulls = Nulls(matches, declare_groups(matches, experiment), settings)
        for method in matches.methods:
            log.info("Estimating error with %s", method)
            others = (
                PROTEIN_METHODS if settings.compare and method == chosen(settings.method) else ()
            )
            protein_methods = list(dict.fromkeys((settings.protein_method, *others)))
            yield apply_method(method, models.get(method, {}), protein_methods, nulls, experiment)


def conclude(
    winners: Callable[[str], Iterable[PsmTable]],
    models: Mapping[str, Any],
    experiment: Experiment,
    folder: Path,
    *,
    headline: bool,
) -> list[dict[str, Any]]:
    """Write every variant, and return a record of each. The first is this decoy kind's headline.

    `winners` gives an engine's winners, part by part.
    """
    records: list[dict[str, Any]] = []
    diagnostics = Diagnostics() if headline and experiment.settings.report else None
    for engine in variant_names(experiment.engines):
        for outcome in outcomes(winners(engine), models.get(engine, {}), experiment):
            place = Path(slug(engine), outcome.method)
            record: dict[str, Any] = {
                "engine": engine,
                "decoys": experiment.decoys,
                "folder": place,
            }
            record |= _write(outcome, folder / place, headline=headline and not records)
            is_chosen = outcome.method == chosen(experiment.settings.method)
            if is_chosen:
                record["audit"] |= checks.check_nulls(outcome, outcome.notes)
            if diagnostics:
                diagnostics.add(engine, outcome)
            records.append(record | {"notes": outcome.notes.to_json()})
            home = place.parent if is_chosen else place
            write_json(folder / home / "nulls.json", outcome.nulls.to_json())
            del outcome
    if diagnostics:
        diagnostics.write(folder)
    return records


def _write(outcome: Outcome, folder: Path, *, headline: bool) -> dict[str, Any]:
    log.info("Writing the tables of %s", outcome.method)
    run_q = tables.run_q_values(outcome)
    write_table(folder / "psms.tsv", tables.psm_frames(outcome, run_q))
    if outcome.peptides:
        write_table(folder / "peptides.tsv", tables.peptide_frames(outcome, outcome.peptides))
    for place, (name, result) in enumerate(outcome.proteins.items()):
        suffix = f".{name}" if place else ""
        write_table(folder / f"proteins{suffix}.tsv", tables.protein_frame(result.table))
        if not place:
            write_table(
                folder / "protein_counts.tsv", result.counts.reset_index(allow_duplicates=True)
            )
    curves = {level: estimates.curves for level, estimates in outcome.levels.items()}
    write_json(
        folder / "model.json", {"method": outcome.used, "sets": outcome.model, "pep": curves}
    )
    if headline and outcome.experiment.settings.exports:
        from decoyflow.results.exports.headline import write_exports

        write_exports(outcome, run_q, folder / "exports")
    origin = outcome.matches.origin
    return {
        "requested_method": outcome.method,
        "method": outcome.used,
        "score": {"name": origin.score_name, "transform": origin.transform},
        "decoy_ratio": outcome.experiment.settings.decoy_ratio,
        **counts.totals(outcome),
        "groups": counts.by_group(outcome),
        "runs": counts.by_run(outcome, run_q) if headline else [],
        "audit": checks.check_outcome(outcome),
    }
