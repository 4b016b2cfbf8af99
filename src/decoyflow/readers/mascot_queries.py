"""What Mascot's formats share: numbered queries, and modifications named with their sites."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from decoyflow.chemistry.proforma import Shift
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.declared import Declaration
from decoyflow.readers.fixed_shifts import Fixed, Placed, named_shift
from decoyflow.readers.matches import Matches, neutral_mass
from decoyflow.spectra.records import scan_in


@dataclass(slots=True)
class Hit:
    peptide: str
    proteins: list[str]
    features: dict[str, float]
    calc_mass: float
    label: bool | None = None


@dataclass(slots=True)
class Query:
    """A spectrum at one charge. Mascot numbers queries by mass, not by scan."""

    mz: float = math.nan
    charge: int = 0
    title: str = ""
    scan: str = ""
    rt_seconds: float = math.nan
    hits: list[Hit] = field(default_factory=list)


def modification(title: str, mass: float = math.nan) -> Fixed:
    """The shift and the sites of a title such as "Gln->pyro-Glu (N-term Q)"."""
    found = re.fullmatch(r"(.*?)\s*\((Protein )?(?:([NC])-term)?\s*([A-Z]*)\)", title.strip())
    if not found:
        return Fixed(named_shift(title.strip(), mass), "")
    return Fixed(named_shift(found[1], mass), found[4], (found[3] or "").lower(), bool(found[2]))


def variable_shifts(codes: str, shifts: Mapping[int, Shift]) -> Placed:
    """From Mascot's digit for each of the N-terminus, the residues and the C-terminus."""
    placed: Placed = []
    for at, code in enumerate(codes):
        if code != "0":
            if int(code, 36) not in shifts:
                raise ValueError(f"the variable modification {code} is not defined")
            placed.append((at, shifts[int(code, 36)]))
    return placed


def _spectrum_ids(queries: Mapping[int, Query]) -> dict[int, str]:
    """For want of a scan: the title, else the query. One spectrum at two charges keeps one id."""
    by_title: dict[str, dict[float, int]] = defaultdict(dict)
    for key, query in sorted(queries.items()):
        by_title[query.title].setdefault(query.mz, key)
    ids = {}
    for key, query in queries.items():
        precursors = by_title[query.title]
        if query.title and len(precursors) == 1:
            ids[key] = query.title
        else:
            ids[key] = f"query={precursors[query.mz] if query.title else key}"
    return ids


def query_results(
    path: Path,
    queries: Mapping[int, Query],
    header: Sequence[str],
    declaration: Declaration,
    settings: ReadingSettings,
    notes: Notes,
) -> RawResults:
    """`header` is the spectrum file, Mascot's version and the database."""
    run, version, database = header
    matches, ids = Matches("mascot", version, database), _spectrum_ids(queries)
    matches.declarations.add(declaration)
    for key, query in sorted(queries.items()):
        scan = query.scan or scan_in(query.title)
        matches.start_spectrum(run, scan, ids[key], query.title, query.rt_seconds)
        mass = neutral_mass(query.mz, query.charge)
        for hit in query.hits:
            matches.add(
                query.charge,
                hit.peptide,
                hit.proteins,
                hit.features,
                mass,
                hit.calc_mass,
                hit.label,
            )
    return matches.results(path, settings, notes)


def first_number(text: str) -> str:
    """The start of a list or range such as "503-505"."""
    found = re.match(r"\s*0*(\d+(?:\.\d+)?)", text)
    return found[1] if found else ""
