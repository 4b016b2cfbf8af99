"""Tolerances that were measured, as the report tells of them."""

from collections.abc import Iterator, Mapping
from typing import Any

from decoyflow.config.measured import SIDES, Measured, widest
from decoyflow.presentation.wording import listed


def measured_runs(summary: Mapping[str, Any]) -> dict[str, Measured]:
    stored = summary["settings"].get("measured", {})
    return {run: Measured(**stored[run]) for run in sorted(stored)}


def describe(runs: Mapping[str, Measured]) -> Iterator[str]:
    """Sentences of the methods paragraph. They follow the one that gives the tolerances."""
    found = [own for own in runs.values() if own.peptides]
    for side in SIDES:
        key = f"{side}_tolerance"
        if not (having := [own for own in found if key in own.tolerances]):
            continue
        widths = {own.tolerances[key] for own in having}
        most = widest(own.tolerances for own in having)[key]
        offsets = [getattr(own, f"{side}_offset_ppm") for own in having]
        span = " to ".join(f"{end:+g}" for end in sorted({min(offsets), max(offsets)}))
        yield (
            f"The {side} tolerance was measured {'for each run ' * (len(runs) > 1)}"
            f"({'at most ' * (len(widths) > 1)}{most})"
            + f", and {side} m/z values were corrected for an offset of {span} ppm" * any(offsets)
            + "."
        )
    if found:
        yield (
            "The measurement used the best matches of a wide search of a sample of the spectra, "
            "chosen without regard to decoy labels."
        )
    if unmeasured := [run for run, own in runs.items() if not own.peptides]:
        widths_of = widest(runs[run].tolerances for run in unmeasured)
        used = listed(f"{width} for {key.split('_')[0]}s" for key, width in widths_of.items())
        yield f"The tolerances of {listed(unmeasured, 5)} were not measured" + (
            f", but set to {'at most ' * (len(unmeasured) > 1)}{used}." if used else "."
        )
