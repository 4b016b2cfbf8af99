"""The audit of each decoy kind on P. furiosus, over Sage searches with fresh shuffled entrapment.

    DECOYFLOW_TEST_DATA=DIR python -m benchmarks.decoy_kinds FOLDER [--replicates N] [KIND...]

FOLDER keeps the searches and their analyses. Delete its *.json files after a change to the scores.
"""

import argparse
import json
from pathlib import Path

from benchmarks.product import headline
from benchmarks.searches import Searches
from decoyflow.audit.replicates import audit_replicates, replicate_of
from decoyflow.config.database import DECOY_KINDS
from decoyflow.io.files import atomic

ANALYSES = {
    "tdc": {"method": "tdc"},
    "rescore, version 1": {"method": "rescore", "scoring_version": 1},
    "rescore": {"method": "rescore"},
}


def replicate(searches):
    """What the audit keeps of each analysis of one search."""
    if not (path := searches.stored("replicate.json")).exists():
        table = searches.with_evidence("sage", searches.seed)
        given = searches.given | {"seed": searches.seed}
        kept = {
            name: replicate_of(headline(table, **given, **settings), wider=False)
            for name, settings in ANALYSES.items()
        }
        with atomic(path) as partial:
            partial.write_text(json.dumps(kept), encoding="utf-8")
    return json.loads(path.read_text("utf-8"))


def cell(found):
    upper = found["combined"] if found["paired"] is None else found["paired"]
    return (
        f"{found['originals'] / found['replicates']:,.0f}: "
        f"{found['lower_bound']:.2%} to {upper:.2%}, {found['verdict']}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("kinds", nargs="*", default=DECOY_KINDS)
    parser.add_argument("--replicates", type=int, default=10)
    options = parser.parse_intermixed_args()
    for kind in options.kinds:
        seeds = range(1, options.replicates + 1)
        kept = [
            replicate(Searches(options.folder, "pfuriosus", kind, "shuffled", s)) for s in seeds
        ]
        for name in ANALYSES:
            levels = audit_replicates([own[name] for own in kept])
            cells = (f"{level} {cell(found)}" for level, found in levels.items())
            print(kind, name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
