"""Speed and memory of whole processes, each beside its peer or baseline.

DECOYFLOW_TEST_DATA=... python -m benchmarks.speed [ROW...]

Inputs and peers are kept in $DECOYFLOW_BENCHMARK_WORK, or else in benchmarks/work.
"""

import argparse

from benchmarks.speed import commands, workflows
from benchmarks.speed.verdicts import JUDGED

ROWS = {
    "help": commands.help_text,
    "decoys": commands.decoys,
    "tdc": commands.tdc,
    "methods": commands.methods,
    "real": commands.real_pins,
    "rescore": commands.rescore,
    "run": workflows.whole_run,
    "results": workflows.results,
    "planning": workflows.planning,
    "human": workflows.human,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; by default all")
parser.add_argument("--against", default="d19208c", help="the git revision, for tdc and results")
parser.add_argument("--runs", type=int, default=20, help="for results")
asked = parser.parse_args()
if unknown := set(asked.rows) - set(ROWS):
    parser.error(f"no such row: {', '.join(sorted(unknown))}")
options = {"tdc": [asked.against], "results": [asked.against, asked.runs]}
table = ["| row | figure | measured | at most | verdict |", "|---|---|---|---|---|"]
for name in asked.rows or ROWS:
    print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
    ROWS[name](*options.get(name, ()))
    table += [f"| `{name}` | {' | '.join(cells)} |" for cells in JUDGED]
    JUDGED.clear()
print("", *table, sep="\n")
