"""The counts and warnings with which an analysis ends, in the terminal."""

import sys
from pathlib import Path

from decoyflow.io.files import read_json

_LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "protein groups"}


def show_summary(out: Path) -> None:
    """Notes and warnings go to the standard error, and the counts to the standard output."""
    summary = read_json(out / "summary.json")
    said = [note["message"] for note in summary["notes"] if note["kind"] == "info"]
    said += [f"warning: {warning}" for warning in summary["warnings"]]
    if fallbacks := {n["code"] for n in summary["comparison_notes"] if n["kind"] == "fallback"}:
        codes = ", ".join(sorted(fallbacks))
        said.append(f"Fallbacks in the comparison (see summary.json): {codes}.")
    sys.stderr.writelines(f"{line}\n" for line in said)
    counts = ", ".join(f"{count:,} {_LEVELS[key]}" for key, count in summary["accepted"].items())
    lines = [f"Accepted at {100 * summary['fdr']:g}% FDR with {summary['method']}: {counts}."]
    if audit := summary["audit"].get("entrapment"):
        verdicts = (f"{_LEVELS[level]} {result['verdict']}" for level, result in audit.items())
        lines.append(f"Entrapment audit: {', '.join(verdicts)}.")
    has_report = summary["settings"]["report"]
    lines.append(f"Report: {out / 'report.html'}" if has_report else f"Tables: {out}")
    sys.stdout.write("\n".join(lines) + "\n")
