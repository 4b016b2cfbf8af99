"""Simulated PSM tables, honest and rigged."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.simulation.psms import simulate_psms
from benchmarks.validation.trial import Truth, trial
from decoyflow.cli import main
from decoyflow.results.exports.pin import write_pin

TAG = "ENTRAP_"
BASE = {"spectra": 6000, "proteins": 3000, "present": 0.5, "shared": 0.1, "entrapment": 1.0}
# Name: how it differs from `BASE`, in words and in knobs.
SCENARIOS = {
    "standard": ("12,000 spectra, two candidates each", {"spectra": 12_000, "candidates": 2}),
    "repeats": ("12,000 spectra, 20 of each analyte", {"spectra": 12_000, "repeats": 20}),
    "useless": ("20 useless and 2 collinear features", {"useless": 20, "collinear": 2}),
    "separate": (
        "separate target and decoy searches, two candidates each",
        {"separate": True, "candidates": 2},
    ),
    "ties": ("integer scores, three to a standard deviation", {"integer_scores": True}),
    "hard": (
        "15% correct, a log-normal null, and 20% of spectra with higher chance scores",
        {"correct": 0.15, "null": "lognormal", "foreign": 0.2},
    ),
    "small": ("600 spectra", {"spectra": 600}),
    "none": ("no correct match, 3,000 spectra", {"spectra": 3000, "correct": 0.0}),
    "none with repeats": (
        "no correct match, 20 spectra of each analyte",
        {"correct": 0.0, "repeats": 20},
    ),
}
RIGGED = {
    "handicap": ("decoys score 1.5 standard deviations lower", {"rig": "handicap"}),
    "leak": ("a feature leaks the label", {"rig": "leak"}),
    "two-pass": (
        "a second pass searches only the proteins with a hit",
        {"rig": "two-pass", "spectra": 12_000},
    ),
}


def _simulate(knobs, seed):
    table, known = simulate_psms(**BASE | knobs, seed=seed)
    frame = table.frame
    proteins = known["present_proteins"].drop_duplicates().str.split(";").explode()
    present = frame["sequence"][known["peptide_present"]]
    return table, Truth.of(frame[known["correct"]], present, proteins[proteins != ""])


def honest(knobs, seed):
    return trial(*_simulate(knobs, seed), seed=seed, entrapment_tag=TAG, entrapment_ratio=1.0)


def through_command(knobs, seed):
    """What `decoyflow fdr` says of a PIN file with its defaults, and its peptides' false share."""
    table, truth = _simulate(knobs, seed)
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as muted:
        muted.enter_context(contextlib.redirect_stdout(io.StringIO()))
        errors = muted.enter_context(contextlib.redirect_stderr(io.StringIO()))
        pin, out = Path(scratch, "matches.pin"), Path(scratch, "out")
        write_pin(pin, [table])
        options = ["--entrapment-tag", TAG, "--entrapment-ratio", "1", "--score", "score"]
        if main(["fdr", str(pin), "--out", str(out), "--no-report", *options]):
            raise RuntimeError(errors.getvalue())
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        peptides = pd.read_csv(out / "peptides.tsv", sep="\t")
    accepted = peptides["sequence"][(peptides["q_value"] <= summary["fdr"]) & ~peptides["is_decoy"]]
    false = sum(sequence not in truth.sequences for sequence in accepted.tolist())
    return {
        "verdicts": {name: a["verdict"] for name, a in summary["audit"]["entrapment"].items()},
        "false_share": false / max(len(accepted), 1),
        "alarms": sorted({note["code"] for note in summary["notes"] if note["kind"] == "warning"}),
    }
