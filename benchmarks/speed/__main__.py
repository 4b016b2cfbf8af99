"""Speed and memory of whole processes, each beside its peer or baseline.

DECOYFLOW_TEST_DATA=... python -m benchmarks.speed [ROW...]
"""

import argparse

from benchmarks.speed import commands, workflows

ROWS = {
    "help": commands.help_text,
    "decoys": commands.decoys,
    "methods": commands.methods,
    "real": commands.real_pins,
    "rescore": commands.rescore,
    "run": workflows.whole_run,
    "planning": workflows.planning,
    "human": workflows.human,
    "scale": workflows.scale,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; by default all")
names = parser.parse_args().rows or list(ROWS)
if unknown := set(names) - set(ROWS):
    parser.error(f"no such row: {', '.join(sorted(unknown))}")
for name in names:
    print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
    ROWS[name]()
