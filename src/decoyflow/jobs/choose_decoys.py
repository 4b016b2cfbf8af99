"""Decide, from the ordinary analysis, whether to search again with many decoys for each target."""

from pathlib import Path

from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job
from decoyflow.plan.decoys import AUTO_DECOYS, shortfall


def run(job: Job, notes: Notes) -> Facts:
    headline = read_json(Path(job.input.conclusion))["variants"][0]
    # Entrapment that passes counts here, as the analysis must not know it from the targets.
    reason = shortfall(headline["accepted"] | headline["passing"], job.params.fdr)
    if reason and job.params.obstacle:
        notes.warn(
            "many-decoys-prevented",
            f"{reason} Many decoys for each target were not tried, since {job.params.obstacle}.",
            f"Leave that as it is by default, or give --decoys-per-target {AUTO_DECOYS}.",
        )
    elif reason:
        notes.info(
            "many-decoys",
            f"{reason} So the spectra were searched again with {AUTO_DECOYS} decoys for each "
            "target, and that search is the one reported. The first is in comparison.tsv.",
        )
    return {"decoys_per_target": AUTO_DECOYS if reason and not job.params.obstacle else 1}
