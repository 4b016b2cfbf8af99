"""What `search.clip_methionine` gains on P. furiosus, and what it does to the false share.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.clipping [--engines sage,comet] [--seeds N]

The gain is counted with no entrapment. Then each seed adds its own shuffled entrapment, and the
first engine searches that database both ways. The false share is 2 N_E / N, among peptides at 1%.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.builtin.cases import CASES, concluded, searched
from benchmarks.measuring import data
from benchmarks.product import database_of

CASE = CASES["P. furiosus"]


def accepted(engine, spectra, stored, clip, seed=1, **entrapment):
    """How many peptides are accepted: in all, clipped, entrapments, and clipped entrapments."""
    search = CASE.search.model_copy(update={"clip_methionine": clip})
    database = database_of(data() / CASE.fasta, search, seed=seed, **entrapment)
    table = searched(engine, {"run": stored}, database, search)["run"]
    (outcome,) = concluded(table, spectra, database, search, seed)
    peptides = outcome.peptides  # `outcome.accepted` would leave the entrapments out
    rows = peptides.rows[(peptides.q_value <= 0.01) & ~peptides.is_decoy]
    forms = outcome.matches.forms.take(outcome.matches.column("form", rows))
    clipped = ((forms["start"] == 2) & (forms["before"] == "M")).to_numpy(bool)
    false = forms["is_entrapment"].to_numpy(bool)
    return len(rows), *(int(some.sum()) for some in (clipped, false, clipped & false))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", default="sage,builtin,xtandem")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    engines, spectra = given.engines.split(","), CASE.spectra()
    with tempfile.TemporaryDirectory() as scratch:
        spectra.write(stored := Path(scratch) / "run.parquet")
        for engine in engines:
            off, on = (accepted(engine, spectra, stored, clip) for clip in (False, True))
            print(f"{engine}: {off[0]} peptides, then {on[0]}, {on[1]} of them clipped", flush=True)
        shares = []
        for seed in range(1, given.seeds + 1):
            both = [
                accepted(engines[0], spectra, stored, clip, seed, entrapment="shuffled")
                for clip in (False, True)
            ]
            print(f"seed {seed}: all, clipped, entrapments, both: {both}", flush=True)
            shares.append([200 * false / total for total, _, false, _ in both])
    if len(shares) > 1:
        (off, on), change = np.mean(shares, axis=0), np.diff(shares)
        error = change.std(ddof=1) / np.sqrt(len(change))
        print(f"false: {off:.2f}%, then {on:.2f}%; change {on - off:+.2f} ± {error:.2f}")


if __name__ == "__main__":
    main()
