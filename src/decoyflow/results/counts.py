"""The counts of a variant, for summary.json and comparison.tsv."""

import numpy as np

from decoyflow.audit.checks import Variant
from decoyflow.columnar.links import Links
from decoyflow.io.names import slug
from decoyflow.proteins.outcome import Outcome
from decoyflow.results.summary import Record, Row
from decoyflow.results.tables import protein_frame
from decoyflow.stats.arrays import Floats


def record_of(variant: Variant) -> Record:
    """Without `runs`, which only the headline has."""
    outcome, origin = variant.outcome, variant.outcome.matches.origin
    settings = outcome.experiment.settings
    accepted = {name: int(outcome.accepted(e).sum()) for name, e in outcome.levels.items()}
    decoy_fdr = {name: found.diagnostics["reached_fdr"] for name, found in outcome.proteins.items()}
    with_entrapment = {}
    for name, estimates in outcome.levels.items():
        passing = estimates.is_decoy[estimates.q_value <= settings.fdr]
        targets = with_entrapment[name] = int((~passing).sum())
        false = (len(passing) - targets + 1) / settings.decoy_ratio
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
    rows: list[Row] = []
    for level, estimates in outcome.levels.items() if outcome.experiment.settings.groups else ():
        accepted = outcome.accepted(estimates)
        for name, at in outcome.groups.split(estimates.rows):
            is_decoy = estimates.is_decoy[at]
            counts = {"targets": (~is_decoy).sum(), "decoys": is_decoy.sum()}
            rows.append({"group": name, "level": level, **counts, "accepted": accepted[at].sum()})
    return rows


def by_run(outcome: Outcome, run_q: Floats) -> list[Row]:
    """Each run's accepted PSMs and peptides experiment-wide, and its PSMs on its own."""
    matches, psms = outcome.matches, outcome.psms
    run, count = matches.column("run", psms.rows), len(matches.runs)
    accepted = outcome.accepted(psms)
    alone = (run_q <= outcome.experiment.settings.fdr) & ~psms.is_decoy
    alone &= ~matches.of_form("is_entrapment", psms.rows)
    table = matches.runs.assign(
        matches=np.bincount(run, minlength=count),
        decoys=np.bincount(run[psms.is_decoy], minlength=count),
        psms=np.bincount(run[accepted], minlength=count),
        psms_alone=np.bincount(run[alone], minlength=count),
    )
    if outcome.peptides:
        good = np.zeros(len(matches.forms), dtype=bool)
        rows = outcome.peptides.rows[outcome.accepted(outcome.peptides)]
        good[matches.of_form("code", rows)] = True
        code = matches.of_form("code", psms.rows[accepted])
        seen = Links.of(run[accepted], code, (count, len(good)))
        table["peptides"] = seen.where(good[seen.right]).counts()
    return table.to_dict("records")
