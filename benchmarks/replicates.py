"""The verdicts of `--audit` on simulations with known truth, honest and rigged."""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.product import table_rows
from benchmarks.simulation.replicates import simulate_replicates
from decoyflow.audit.replicates import audit_replicates, replicate_of
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.notes import Notes
from decoyflow.pipeline import outcomes
from decoyflow.presentation.wording import LEVELS
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import winners_of

BASE = {"spectra": 8000, "proteins": 3000, "present": 0.5, "shared": 0.1, "entrapment": 1.0}
BASE |= {"correct": 0.6, "separation": 5.5, "charges": (2,)}
# Chance scores have a tail of scale √6 / π, so this handicap divides the decoys by a factor.
_SCALE = np.sqrt(6) / np.pi
TWICE = {"rig": "handicap", "rig_strength": _SCALE * np.log(2)}
SCENARIOS = {
    "honest": {},
    "honest, rescored": {"method": "rescore", "separation": 4.5},
    "honest, prone spectra": {"prone": 0.005},
    "twice": TWICE,
    "twice, R = 3": TWICE | {"entrapment": 3.0},
}
TAG, VERDICTS = "ENTRAP_", ("consistent", "inconclusive", "exceeded")


def _outcome(table, settings):
    part, engines = Part({table.origin.engine: table}), [table.origin.engine]
    models = fit_models([part], engines, settings)
    winners = winners_of(part, engines, models, settings, Notes(quiet=True))
    return next(outcomes(lambda name: [winners[name]], models, Experiment(settings, engines)))[1]


def _tell_twins(outcome, table, truth):
    """What a database of shuffled entrapment would tell, and a simulated table cannot."""
    original = truth["original"].groupby(table.frame["peptide"].to_numpy()).first()
    forms, proteins = outcome.matches.forms, outcome.proteins["picked"].table
    forms["entrapment_pair"] = original.reindex(forms["peptide"].to_numpy()).to_numpy(np.uint64)
    proteins["twin"] = proteins["proteins"].str.replace(rf"^{TAG}|;.*", "", regex=True)


def false_shares(outcome, table, truth):
    """Of each list, entrapments included."""
    shares, level = {}, outcome.experiment.settings.fdr
    for name, column in ("psms", "correct"), ("peptides", "peptide_present"):
        found = outcome.levels[name]
        rows = table_rows(table, outcome, found.rows[(found.q_value <= level) & ~found.is_decoy])
        shares[name] = (~truth[column].to_numpy()[rows]).sum() / max(len(rows), 1)
    present = {name for ids in truth["present_proteins"].unique() for name in ids.split(";")}
    groups = next(iter(outcome.proteins.values())).table.query("accepted")["proteins"].tolist()
    false = sum(present.isdisjoint(ids.split(";")) for ids in groups)
    return shares | {"proteins": false / max(len(groups), 1)}


def trial(seed, replicates, method="tdc", **knobs):
    """Each replicate, and its true false shares."""
    knobs, made, shares = BASE | knobs, [], []
    told = {"entrapment_tag": TAG, "entrapment_ratio": knobs["entrapment"], "compare": False}
    for table, truth in simulate_replicates(seed=seed, replicates=replicates, **knobs):
        outcome = _outcome(table, AnalysisSettings(method=method, seed=len(made), **told))
        _tell_twins(outcome, table, truth)
        made.append(replicate_of(outcome, wider=False))
        shares.append(false_shares(outcome, table, truth))
    return {"replicates": made, "shares": pd.DataFrame(shares).mean().to_dict()}


def _covers(test, fdr):
    low, *others = (test["limits"][name] for name in ("lower_bound", "combined", "paired"))
    return low[0] <= fdr <= min(own[1] for own in others if own)


def row(name, trials):
    audits = [audit_replicates(own["replicates"]) for own in trials]
    shares = pd.DataFrame([own["shares"] for own in trials]).mean()
    proteins = np.mean([a["proteins"]["originals"] / a["proteins"]["replicates"] for a in audits])
    cells = [name, len(trials), f"{proteins:.0f}", " / ".join(f"{100 * s:.2f}" for s in shares)]
    for level in LEVELS:
        seen = Counter(audit[level]["verdict"] for audit in audits)
        cells.append(" / ".join(str(seen[verdict]) for verdict in VERDICTS))
    cells.append(sum({test["verdict"] for test in a.values()} == {"consistent"} for a in audits))
    held = [_covers(audit[level], shares[level]) for audit in audits for level in LEVELS]
    return f"| {' | '.join(map(str, cells))} | {np.mean(held):.0%} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--keep", type=Path, help="a folder of trials, to add to")
    options = parser.parse_args()
    print("scenario, seeds, proteins, false %, verdicts of each level, all consistent, coverage")
    for name in options.scenarios:
        trials = []
        for seed in range(1, options.seeds + 1):
            kept = options.keep and options.keep / f"{name}.{options.replicates}.{seed}.json"
            if kept and kept.exists():
                trials.append(json.loads(kept.read_text()))
                continue
            trials.append(trial(seed, options.replicates, **SCENARIOS[name]))
            if kept:
                kept.write_text(json.dumps(trials[-1]))
        print(row(name, trials), flush=True)


if __name__ == "__main__":
    main()
