"""The experiment-wide step: every engine and method of one decoy kind, written to a folder.

For each engine the folder gets ``<engine>/nulls.json`` and, for each method,
``<engine>/<method>/`` with its tables and ``model.json``. The headline's folder also gets
``diagnostics.json``, for the report.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from decoyflow.audit import checks
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.config.proteins import PROTEIN_METHODS
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.groups import declare_groups
from decoyflow.estimation.matches import gather
from decoyflow.estimation.nulls import Nulls
from decoyflow.io.files import write_json
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import Outcome, apply_method
from decoyflow.results import counts, tables
from decoyflow.results.diagnostics.collect import Diagnostics
from decoyflow.scoring.parts import method_names, variant_names

log = logging.getLogger("decoyflow.progress")


def outcomes(
    winners: Iterable[PsmTable], models: Mapping[str, Any], experiment: Experiment, notes: Notes
) -> Iterator[Outcome]:
    """Each method's outcome for one engine, the chosen method first."""
    settings = experiment.settings
    matches = gather(winners, experiment, notes)
    nulls = Nulls(matches, declare_groups(matches, experiment), settings, notes)
    for place, method in enumerate(method_names(settings, matches.origin)):
        log.info("Estimating error with %s", method)
        others = PROTEIN_METHODS if settings.compare and place == 0 else ()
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
        shared = Notes(quiet=True)
        first = len(records)
        for outcome in outcomes(winners(engine), models.get(engine, {}), experiment, shared):
            place = Path(slug(engine), outcome.method)
            record: dict[str, Any] = {
                "engine": engine,
                "decoys": experiment.decoys,
                "folder": place,
            }
            record |= _write(outcome, folder / place, headline=headline and not records)
            if len(records) == first:
                record["audit"] |= checks.check_nulls(outcome, shared)
            if diagnostics:
                diagnostics.add(engine, outcome)
            records.append(record)
            nulls = outcome.nulls
            del outcome
        write_json(folder / slug(engine) / "nulls.json", nulls.to_json())
        del nulls
        records[first]["notes"] = shared.to_json() + records[first]["notes"]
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
        **counts.totals(outcome),
        "groups": counts.by_group(outcome),
        "runs": counts.by_run(outcome, run_q) if headline else [],
        "audit": checks.check_outcome(outcome),
        "notes": outcome.notes.to_json(),
    }
