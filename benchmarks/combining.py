"""What combining engines gains on real runs, and its error rate in simulation.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.combining real FOLDER [--set S] [--entrapment]
    python -m benchmarks.combining simulated [--repeats N]

FOLDER keeps the searches for the next call.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.product import headline, peptides_of, variants
from benchmarks.searches import SETS, Searches, counted
from benchmarks.simulation.psms import simulate_engines
from decoyflow.scoring.parts import COMBINED

METHODS = ("tdc", "rescore")
LEVEL = 0.01
SCENARIOS = {
    "nearly identical engines": {"disagreement": 0.1},
    "dependent engines": {"disagreement": 0.5},
    "separate searches": {"disagreement": 0.5, "separate": True},
}


def real(searches: Searches, engines: list[str], seeds: int, versions: list[int]) -> None:
    """One search by each engine. The seeds draw the folds of the evidence and of the scores."""
    rows = []
    for seed in range(1, seeds + 1):
        tables = [searches.with_evidence(engine, seed) for engine in engines]
        given = searches.given | {"seed": seed}
        for version in versions:
            for variant in variants(*tables, **given, scoring_version=version):
                rows.append({"version": version, "engine": variant.engine, **counted(variant)})
                print(f"seed {seed}: {rows[-1]}", flush=True)
    means = pd.DataFrame(rows).groupby(["version", "engine"]).mean()
    best = means["peptides"].drop(COMBINED, level="engine").groupby("version").max()
    means["gain %"] = 100 * (means["peptides"] / best - 1)
    print(means.round(2).to_string())


def simulated(repeats: int) -> None:
    for scenario, knobs in SCENARIOS.items():
        shares: dict[str, list[float]] = {method: [] for method in METHODS}
        accepted = dict.fromkeys(METHODS, 0)
        for seed in range(repeats):
            drawn = simulate_engines(spectra=6000, seed=seed, candidates=2, **knobs)
            tables = [table for table, _ in drawn]
            correct = pd.concat([table.frame[truth["correct"]] for table, truth in drawn])
            correct = set(zip(correct["spectrum"], correct["peptide"], strict=True))
            for method in METHODS:
                own = headline(*tables, method=method, fdr=LEVEL)
                rows = own.psms.rows[(own.psms.q_value <= LEVEL) & ~own.psms.is_decoy]
                accepted[method] += len(rows)
                peptides = peptides_of(own, rows)
                matches = zip(own.matches.column("spectrum", rows), peptides, strict=True)
                shares[method].append(sum(m not in correct for m in matches) / max(len(rows), 1))
        for method, values in shares.items():
            error = np.std(values, ddof=1) / np.sqrt(repeats)
            print(
                f"{scenario}, {method}: {np.mean(values):.2%} ± {error:.2%} false, "
                f"of {accepted[method] / repeats:,.0f} PSMs",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=("real", "simulated"))
    parser.add_argument("folder", type=Path, nargs="?", default=Path("combining"))
    parser.add_argument("--set", choices=SETS, default="hela")
    parser.add_argument("--engines", nargs="+", default=["sage", "comet", "xtandem"])
    parser.add_argument("--entrapment", action="store_const", const="shuffled")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--versions", type=int, nargs="+", default=[1, 2], help="of the scoring")
    parser.add_argument("--repeats", type=int, default=30)
    arguments = parser.parse_args()
    if arguments.data == "real":
        searches = Searches(arguments.folder, arguments.set, entrapment=arguments.entrapment)
        real(searches, arguments.engines, arguments.seeds, arguments.versions)
    else:
        simulated(arguments.repeats)


if __name__ == "__main__":
    main()
