"""The counts and warnings with which an analysis ends, in the terminal."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decoyflow.io.files import read_json
from decoyflow.presentation.concerns import Concern, concerns, shown

_MOST_WORDINGS = 10
_LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}


def _verdicts(tests: dict[str, Any]) -> Iterator[str]:
    def each(found: dict[str, Any]) -> str:
        return ", ".join(f"{_LEVELS[level]} {test['verdict']}" for level, test in found.items())

    if count := tests.get("psms", {}).get("replicates"):
        yield f"Entrapment audit, {count} replicate{'s' * (count > 1)}: {each(tests)}."
        if "at_5_percent" in tests["psms"]:
            yield f"  At 5%: {each({name: own['at_5_percent'] for name, own in tests.items()})}."
        for level, test in tests.items():
            if test["verdict"] == "inconclusive":
                yield f"  For {_LEVELS[level]}: {test['reason']}"
    elif tests:
        yield f"Entrapment audit: {each(tests)}."


def _lines(concern: Concern) -> Iterator[str]:
    start = {"warning": "warning: ", "fallback": "warning: Fallback: "}.get(concern.kind, "")
    for note, remedy, others in shown(concern, _MOST_WORDINGS):
        more = f"({len(others):,} more like this in summary.json.)" * bool(others)
        yield start + " ".join(filter(None, (note.message, more, remedy)))


def show_summary(out: Path) -> None:
    """Notes go to the standard error, gravest first, and the counts to the standard output."""
    summary = read_json(out / "summary.json")
    said = [line for concern in concerns(summary) for line in _lines(concern)]
    if fallbacks := {n["code"] for n in summary["comparison_notes"] if n["kind"] == "fallback"}:
        codes = ", ".join(sorted(fallbacks))
        said.append(f"Fallbacks in the comparison (see summary.json): {codes}.")
    sys.stderr.writelines(f"{line}\n" for line in said)
    counts = ", ".join(f"{count:,} {_LEVELS[key]}" for key, count in summary["accepted"].items())
    lines = [f"Accepted at {100 * summary['fdr']:g}% FDR with {summary['method']}: {counts}."]
    lines += filter(None, [summary["audit"].get("bound_statement")])
    lines += _verdicts(summary["audit"].get("entrapment", {}))
    has_report = summary["settings"]["report"]
    lines.append(f"Report: {out / 'report.html'}" if has_report else f"Tables: {out}")
    sys.stdout.write("\n".join(lines) + "\n")
