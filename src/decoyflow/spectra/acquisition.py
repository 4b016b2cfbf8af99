"""How a spectrum was measured, in one vocabulary whatever the format.

An activation is "CID", "HCD", "ETD", "ECD", "ETciD", "EThcD", "UVPD", "IRMPD" or "PQD". An analyzer
is `ION_TRAP` or `HIGH_RESOLUTION`. Both are "" where the file does not say. None of this is needed
to search a spectrum, so a statement that cannot be understood counts as none.
"""

import math
import re
from collections.abc import Collection

from decoyflow.spectra.records import Record

ION_TRAP, HIGH_RESOLUTION = "ion_trap", "high_resolution"

_FILTER = re.compile(r"\b(ITMS|FTMS|ASTMS|TOFMS) .*\bms2 ")
_STEP = re.compile(r"@([a-z]+)\d")
_ALIASES = {"ETHCD": "ETD HCD", "ETCID": "ETD CID", "SA": "CID", "MPD": "IRMPD"}


def activation_of(steps: Collection[str]) -> str:
    """One name for the steps applied to a precursor, such as "EThcD" for ETD and HCD."""
    done = {part for step in steps for part in _ALIASES.get(step.upper(), step.upper()).split()}
    if "ETD" in done:
        return "EThcD" if "HCD" in done else "ETciD" if "CID" in done else "ETD"
    return next((n for n in ("ECD", "UVPD", "IRMPD", "HCD", "PQD", "CID") if n in done), "")


def apply_filter(record: Record, text: str) -> None:
    """Take what a Thermo filter string says, as in "ITMS + c NSI d Full ms2 495.74@cid35.00".

    It overrides other statements: some converters name one analyzer for a whole hybrid instrument.
    """
    if found := _FILTER.search(text):
        record.analyzer = ION_TRAP if found[1] == "ITMS" else HIGH_RESOLUTION
        steps = _STEP.findall(text) + ["SA"] * (" sa " in found[0])
        record.activation = activation_of(steps) or record.activation


def set_window(record: Record, target: float, below: float, above: float) -> None:
    """Converters write offsets of 0 for a window that they do not know."""
    if 0 < below + above < math.inf and 0 < target < math.inf:
        record.isolation_lower, record.isolation_upper = target - below, target + above


def mobility_in(text: str) -> float:
    """The number, if it can be a mobility; else NaN."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if 0 < value < math.inf else math.nan
