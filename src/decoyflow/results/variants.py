"""Writing the variants of one decoy kind to a folder.

Each gets ``<engine>/<method>/``, with its tables, ``model.json`` and ``nulls.json``. The chosen
method's nulls are ``<engine>/nulls.json``. The headline's kind also gets ``diagnostics.json``.
"""

import logging
from collections.abc import Iterable
from pathlib import Path

from decoyflow.audit.checks import Variant
from decoyflow.columnar.writing import write_table
from decoyflow.io.files import write_json
from decoyflow.results import tables
from decoyflow.results.accepted.writing import write_accepted
from decoyflow.results.counts import by_run, record_of
from decoyflow.results.diagnostics.collect import Diagnostics
from decoyflow.results.exports import write_exports
from decoyflow.results.exports.headline import Headline
from decoyflow.results.summary import Record

log = logging.getLogger("decoyflow.progress")


def write_variants(variants: Iterable[Variant], folder: Path, *, headline: bool) -> list[Record]:
    """Gives the record of each. With `headline`, the first is the headline of the analysis."""
    records: list[Record] = []
    diagnostics, is_drawn = Diagnostics(), False
    for variant in variants:
        records.append(_write(variant, folder, headline=headline and not records))
        if is_drawn := headline and variant.outcome.experiment.settings.report:
            diagnostics.add(variant.engine, variant.outcome)
        del variant
    if is_drawn:
        diagnostics.write(folder)
    return records


def _write(variant: Variant, kind_folder: Path, *, headline: bool) -> Record:
    outcome, record = variant.outcome, record_of(variant)
    folder = kind_folder / record["folder"]
    log.info("Writing the tables of %s", outcome.method)
    write_table(folder / "psms.tsv", tables.psm_frames(outcome))
    if outcome.peptides:
        write_table(folder / "peptides.tsv", tables.peptide_frames(outcome))
    for place, (name, result) in enumerate(outcome.proteins.items()):
        suffix = f".{name}" if place else ""
        write_table(folder / f"proteins{suffix}.tsv", tables.protein_frame(result.table))
        if not place:
            counts = result.counts.reset_index(allow_duplicates=True)
            write_table(folder / "protein_counts.tsv", counts)
    curves = {
        level: {group: curve.to_json() for group, curve in estimates.curves.items()}
        for level, estimates in outcome.levels.items()
    }
    model = {"method": outcome.used, "sets": outcome.model, "pep": curves}
    write_json(folder / "model.json", model)
    home = folder.parent if outcome.is_chosen else folder
    write_json(home / "nulls.json", outcome.nulls.to_json())
    if headline:
        source, wanted = Headline(outcome), outcome.experiment.settings.exports
        write_accepted(folder / "accepted", source)
        write_exports(wanted, lambda: source, folder / "exports", of_candidates=False)
        record["runs"], record["notes"] = by_run(outcome), outcome.notes.to_json()
    return record
