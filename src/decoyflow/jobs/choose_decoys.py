"""Decide, from the ordinary analysis, whether to search again with many decoys for each target."""

from pathlib import Path

from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.plan.decoys import AUTO_DECOYS, shortfall
from decoyflow.registry.engines import OWN_ENGINE


def run(job: Job, notes: Notes) -> Facts:
    headline = read_json(Path(job.input.conclusion))["variants"][0]
    # Entrapment that passes counts here, as the analysis must not know it from the targets.
    reason = shortfall(headline["accepted"] | headline["passing"], job.params.fdr)
    obstacle, remedy = job.params.obstacle, "Leave that as it is by default, or give"
    remedy += f" --decoys-per-target {AUTO_DECOYS}."
    for path in paths(job.input.databases):
        [built] = read_json(path)["databases"]
        if built["residues"] / 2 > job.params.most_residues[built["search"]]:  # half are decoys
            obstacle = obstacle or "the database is too large to be searched whole"
            remedy = f"Raise engine_options.{OWN_ENGINE}.memory_mb, or narrow the search."
    if reason and obstacle:
        notes.warn(
            "many-decoys-prevented",
            f"{reason} Many decoys for each target were not tried, since {obstacle}.",
            remedy,
        )
    elif reason:
        notes.info(
            "many-decoys",
            f"{reason} So the spectra were searched again with {AUTO_DECOYS} decoys for each "
            "target, and that search is the one reported. The first is in comparison.tsv.",
        )
    return {"decoys_per_target": AUTO_DECOYS if reason and not obstacle else 1}
