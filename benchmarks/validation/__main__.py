"""Measure every method and write docs/validation.md. Needs DECOYFLOW_TEST_DATA, Sage and Comet."""

import argparse
import os
from pathlib import Path

from benchmarks.validation import page, trials
from decoyflow.io.files import atomic

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/validation.md"
MARK = "<!-- Kept by hand from here on. -->"
COMMAND = "python -m benchmarks.validation"
COUNTS = {
    "seeds": (50, "seeds of each honest scenario"),
    "rigs": (50, "seeds of each rigged input"),
    "searches": (15, "searches of simulated spectra for each decoy kind"),
}


def main():
    parser = argparse.ArgumentParser(prog=COMMAND, description=__doc__)
    for name, (default, words) in COUNTS.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=words)
    parser.add_argument("--resume", action="store_true", help="keep the trials already made")
    parser.add_argument("--out", type=Path, default=PAGE)
    options = parser.parse_args()
    counts = {name: getattr(options, name) for name in COUNTS}
    if min(counts.values()) < 2:
        parser.error("a standard error needs at least two seeds")
    if not (data := os.environ.get("DECOYFLOW_TEST_DATA")):
        parser.error("set DECOYFLOW_TEST_DATA to the folder of real files")
    planned = trials.plan(Path(data), **counts)
    folder = ROOT / "benchmarks/work/validation"
    results = list(trials.measure(planned, folder, resume=options.resume))
    changed = [f"--{name} {count}" for name, count in counts.items() if count != COUNTS[name][0]]
    text = page.render(results, " ".join([COMMAND, *changed]))
    if by_hand := "".join(PAGE.read_text(encoding="utf-8").partition(MARK)[1:]):
        text = f"{text.rstrip()}\n\n{by_hand}"
    with atomic(options.out) as partial:
        partial.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
