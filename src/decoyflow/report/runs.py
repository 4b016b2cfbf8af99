"""A row for each run, with the values that stand apart from the other runs'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

FEWEST_RUNS = 4
_DEVIATIONS = 3.5
_MAD_TO_SD = 1.4826
# Each measure, with the least difference that matters however alike the other runs are.
_MEASURES = {"rate": 0.05, "mass_error_ppm": 2.0, "missed_cleavages": 0.05}


@dataclass(frozen=True)
class RunTable:
    """Each row's `flags` map a measure to "low" or "high"; `psms` is "none" for a barren run."""

    rows: list[dict[str, Any]]
    of_spectra: bool  # `rate` is a share of the spectra recorded, not of those with a match

    @property
    def flagged(self) -> list[str]:
        return [row["run"] for row in self.rows if row["flags"]]

    def has(self, measure: str) -> bool:
        return any(row.get(measure) is not None for row in self.rows)


def outliers(values: Sequence[float | None], least: float) -> list[str]:
    """ "low", "high" or "" for each value: over 3.5 robust standard deviations (1.4826 MAD), and
    over `least`, from the median. Fewer than four values have no outliers."""
    known = [value for value in values if value is not None]
    if len(known) < FEWEST_RUNS:
        return [""] * len(values)
    centre = median(known)
    reach = max(_DEVIATIONS * _MAD_TO_SD * median(abs(value - centre) for value in known), least)
    return [
        "" if value is None or abs(value - centre) <= reach else "low" if value < centre else "high"
        for value in values
    ]


def tabulate_runs(summary: Mapping[str, Any], quality: Mapping[str, Any]) -> RunTable:
    spectra = {entry["run"]: entry["spectra"] for entry in summary["inputs"] if "spectra" in entry}
    rows = [
        {**run, **quality.get(run["run"], {}), "spectra": spectra.get(run["run"]), "flags": {}}
        for run in summary.get("runs", ())
    ]
    of_spectra = all(row["spectra"] is not None for row in rows)
    anything = any(row["psms"] for row in rows)
    for row in rows:
        total = row["spectra" if of_spectra else "matches"]
        row["rate"] = row["psms"] / total if total else None
        if anything and not row["psms"]:
            row["flags"]["psms"] = "none"
    for measure, least in _MEASURES.items():
        # Blanks would drag the median down, and they are marked already.
        marks = outliers([row.get(measure) if row["psms"] else None for row in rows], least)
        for row, mark in zip(rows, marks, strict=True):
            row["flags"] |= {measure: mark} if mark else {}
    return RunTable(rows, of_spectra)
