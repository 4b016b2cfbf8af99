"""SQT: a line for each spectrum at one charge (S), its matches (M) and their proteins (L)."""

import re
from pathlib import Path

import pandas as pd

from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.ids import path_parts
from decoyflow.readers.matches import protein_id
from decoyflow.readers.sequest_notation import Declared, lead_over_next
from decoyflow.registry import About

_COLUMNS = {
    **{"search": "int64", "spectrum": "str", "charge": "int16", "exp_mass": "float64"},
    **dict.fromkeys(("candidates", "rank", "sp_rank", "calc_mass", "delta_cn"), "float64"),
    **dict.fromkeys(("xcorr", "sp", "matched_ions", "total_ions"), "float64"),
    "peptide": "str",
}
_CUT_OFF = "The file is cut off or damaged: make or copy it again."


def sniff(head: str) -> bool:
    # An ms2 file starts alike, but its S lines have three numbers.
    pattern = r"(?m)^H\s+SQTGenerator|^S(\s+\d+){3}\s+\S+\s+\S+\s+[\d.]+\s"
    return (
        head.lstrip()[:1] in "HS" and re.search(pattern.replace(r"\s", r"[ \t]"), head) is not None
    )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    header: dict[str, str] = {}
    declared = Declared()
    rows: list[tuple[object, ...]] = []
    proteins: list[list[str]] = []
    search: tuple[object, ...] = ()
    last, number = "", 0
    for number, line in numbered_lines(path):
        if not (cells := line.split()):
            continue
        kind = cells[0]
        try:
            if last == "M" and kind != "L":
                raise ValueError("the match above has no protein")
            if kind == "M" and search:
                rows.append((*search, *map(float, cells[1:9]), cells[9]))
                proteins.append([])
            elif kind == "L" and last in ("M", "L"):
                proteins[-1].append(protein_id(line.split(None, 1)[1]))
            elif kind == "S":
                search = _search(number, line)
            elif kind == "H":
                _add_header(cells, header, declared)
            else:
                raise ValueError("this is no H, S, M or L line in its place")
        except (IndexError, ValueError) as error:
            cause = str(error) if isinstance(error, ValueError) else f"the {kind} line is too short"
            raise InputError(path, cause, _CUT_OFF, f"line {number}") from error
        last = kind
    if last == "M":
        raise InputError(path, "the last match has no protein", _CUT_OFF, f"line {number}")

    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    searches = frame.pop("search").to_numpy()
    if (frame["delta_cn"][frame["rank"] == 1] == 0).all():
        frame["delta_cn"] = lead_over_next(frame["xcorr"].to_numpy(), searches)
    frame = frame.assign(
        **declared.peptides(frame["peptide"]),
        proteins=pd.Series([";".join(ids) for ids in proteins], dtype="str"),
        exp_mass=frame["exp_mass"] - PROTON,
        calc_mass=frame["calc_mass"] - PROTON,
    )
    engine = scores.engine_name(header.get("SQTGenerator", ""))
    return [
        RawResults(
            frame,
            engine if engine in ("comet", "tide", "prolucid") else "sequest",
            header.get("SQTGeneratorVersion", ""),
            "".join(path_parts(header.get("Database", ""))[-1:]),
            modifications=declared.declaration(),
        )
    ]


def _search(number: int, line: str) -> tuple[object, ...]:
    """The line's number, the scan, the charge, [M+H]+ and the number of candidates."""
    cells = line.split("\t") if "\t" in line else line.split()
    return number, str(int(cells[1])), int(cells[3]), float(cells[6]), float(cells[9])


def _add_header(cells: list[str], header: dict[str, str], declared: Declared) -> None:
    name, value = "".join(cells[1:2]), " ".join(cells[2:])
    header[name] = value
    if name in ("DynamicMod", "DiffMod"):
        declared.add_variable(value)
    elif name == "StaticMod":
        declared.add_fixed(value)
    elif name == "PrecursorMasses":
        declared.average = value.lower().startswith("av")


_ENGINE = Engine(
    "sequest",
    About("SEQUEST", term=("MS:1001208", "SEQUEST")),
    "xcorr xcorrscore",
    mention="sequest",
    accessions={"MS:1001155": "xcorr", "MS:1001156": "deltacn"},
)
FORMAT = Format("SQT", sniff, read, _ENGINE)
