"""The counts of a variant, for summary.json and comparison.tsv."""

import numpy as np
import pandas as pd

from decoyflow.audit.checks import Variant
from decoyflow.columnar.links import Links
from decoyflow.io.names import slug
from decoyflow.proteins.outcome import Outcome
from decoyflow.results.summary import Record, Row
from decoyflow.results.tables import protein_frame
from decoyflow.stats.arrays import Ints


def record_of(variant: Variant) -> Record:
    """Without `runs`, which only the headline has."""
    outcome, origin = variant.outcome, variant.outcome.matches.origin
    settings = outcome.experiment.settings
    accepted = {name: int(census.accepted[0]) for name, census in outcome.totals.items()}
    decoy_fdr = {name: found.diagnostics["reached_fdr"] for name, found in outcome.proteins.items()}
    with_entrapment = {}
    for name, census in outcome.totals.items():
        targets = with_entrapment[name] = int(census.passing_targets[0])
        false = (int(census.passing_decoys[0]) + 1) / settings.decoy_ratio
        decoy_fdr[name] = min(false / targets, 1.0) if targets else None
    by_method = {
        name: int(protein_frame(result.table)["accepted"].sum())
        for name, result in outcome.proteins.items()
    }
    if by_method:
        accepted["proteins"] = next(iter(by_method.values()))
    return {
        "engine": variant.engine,
        "decoys": outcome.experiment.decoys,
        "folder": f"{slug(variant.engine)}/{outcome.method}",
        "requested_method": outcome.method,
        "method": outcome.used,
        "score": {"name": origin.score_name, "transform": origin.transform},
        "decoy_ratio": settings.decoy_ratio,
        "decoys_per_target": origin.decoys_per_target,
        "protein_method": next(iter(by_method), settings.protein_method),
        "accepted": accepted,
        "passing": with_entrapment,
        "decoy_fdr": decoy_fdr,
        "protein_methods": by_method,
        "pi0": outcome.psms.pi0,
        "pep_q_rms": {name: estimates.pep_q_rms for name, estimates in outcome.levels.items()},
        "audit": variant.audit,
        "groups": _by_group(outcome),
        "runs": [],
        "notes": outcome.notes.to_json(),
        "protein_notes": {name: own.notes.to_json() for name, own in outcome.proteins.items()},
    }


def _by_group(outcome: Outcome) -> list[Row]:
    """Each declared group's targets, decoys and accepted matches, at each level."""
    settings, groups = outcome.experiment.settings, outcome.groups
    rows: list[Row] = []
    for level, estimates in outcome.levels.items() if settings.groups else ():
        census = estimates.census(settings.fdr, groups.of, len(groups.names))
        for at in np.flatnonzero(census.targets + census.decoys):
            counts = {key: getattr(census, key)[at] for key in ("targets", "decoys", "accepted")}
            rows.append({"group": groups.names[at], "level": level, **counts})
    return rows


def by_run(outcome: Outcome) -> list[Row]:
    """Each run's accepted PSMs and peptides experiment-wide, and its PSMs on its own."""
    psms, count, level = outcome.psms, len(outcome.matches.runs), outcome.experiment.settings.fdr

    def run(rows: pd.DataFrame) -> Ints:
        return rows["run"].to_numpy()

    together = alone = psms.census(level, run, count)
    if "run_q_value" in psms.held:
        alone = psms.census(level, run, count, "run_q_value")
    table = outcome.matches.runs.assign(
        matches=together.targets + together.decoys,
        decoys=together.decoys,
        psms=together.accepted,
        psms_alone=alone.accepted,
    )
    if outcome.peptides:
        is_accepted, peptides = outcome.accepted(outcome.peptides), np.zeros(count, dtype=np.int64)
        for seen in outcome.sightings:
            if (own := is_accepted[seen.peptides]).any():
                kept = seen.passes & own[seen.peptide]
                peptides += Links.of(seen.run[kept], seen.peptide[kept], (count, len(own))).counts()
        table["peptides"] = peptides
    return table.to_dict("records")
