"""What each format's reader hands over, before ids are given and peaks are tidied."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from decoyflow.stats.arrays import Floats

MAX_CHARGE = 100

# SCIEX counts cycles and experiments, and in a timsTOF frame a scan is a step of ion mobility.
WITHOUT_SCAN = r"^Locus:|^\d\d?(?:\.\d+){4}(?:\s|$)|^(?:\w+=\d+ )?frame=\d+ scan="
_WITHOUT_SCAN = re.compile(WITHOUT_SCAN)
_SCAN_SPELLINGS = (
    re.compile(
        r"(?<![a-z])(?:scan(?:s|id|[ _]?(?:number|num|nr|no))?|spectrum(?==))[=: #]+(\d+)", re.I
    ),
    re.compile(r"\.(\d+)\.\1\.\d{0,2}(?:\.\d+)?(?:\.dta)?(?:\s|$)"),
    re.compile(r"\.(\d+)\.\d+\.\d{0,2}(?:\.dta)?(?:\s|$)"),
)


@dataclass(slots=True)
class Record:
    """One MS2 spectrum, whose peaks are `peak_count` of the run's, in the order of the file."""

    position: int
    native_id: str = ""
    scan: str = ""
    precursor_mz: float = math.nan
    charges: str = ""
    rt_seconds: float = math.nan
    isolation_lower: float = math.nan
    isolation_upper: float = math.nan
    mobility: float = math.nan
    activation: str = ""
    analyzer: str = ""
    peak_count: int = 0


@dataclass
class RawRun:
    """The peaks of all `records`, end to end, in pieces of any size."""

    records: list[Record] = field(default_factory=list)
    mz: list[Floats] = field(default_factory=list)
    intensity: list[Floats] = field(default_factory=list)
    further_precursors: int = 0  # spectra that list more than the one precursor kept


def scan_in(title: str) -> str:
    """The scan number in a native id or title, without padding; "" if there is none."""
    if _WITHOUT_SCAN.match(title):
        return ""
    for spelling in _SCAN_SPELLINGS:
        if found := spelling.search(title):
            return found[1].lstrip("0") or "0"
    return ""


@lru_cache(maxsize=1024)
def parse_charges(text: str) -> str:
    """ "2,3" from "2+ and 3+", "+2, +3" and the like. 0 is unknown. Raises ValueError."""
    charges = set()
    for word in re.sub(r"and|or|[,;/]", " ", text.lower()).split():
        found = re.fullmatch(r"([+-]?)(\d{1,9})(?:\.0*)?([+-]?)", word)
        if not found:
            if word in ("+", "mr", "none", "unknown", "nan"):
                continue
            raise ValueError(f"{text[:40]!r} is no charge")
        charge = int(found[2])
        if charge and "-" in word:
            raise ValueError(f"the charge {word} is negative, and only positive ions are searched")
        if charge > MAX_CHARGE:
            raise ValueError(f"the charge {charge} is past the limit of {MAX_CHARGE}")
        charges.add(charge)
    return ",".join(map(str, sorted(charges - {0})))


CHARGE_REMEDY = "Give spectra of positive ions, with charges such as 2+ or none."
