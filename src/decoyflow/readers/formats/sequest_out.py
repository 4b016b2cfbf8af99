"""SEQUEST's .out: the matches of one spectrum at one charge, named run.scan.scan.charge.out."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.ids import path_parts
from decoyflow.readers.sequest_notation import Declared, lead_over_next

_NAME = re.compile(r"([^\\/]+?)\.(\d+)\.\d+\.\w+\.out\s*$", re.IGNORECASE)
_PRECURSOR = re.compile(r"\(M\+H\)\+ mass = *([\d.]+).*?\(\+(\d+)\)")
_HIT = re.compile(
    r"\s*\d+\.\s+(?P<rank>\d+)\s*/\s*(?P<sp_rank>\d+)\s+(?P<numbers>.+?)\s+(?P<matched_ions>\d+)\s*/"
    r"\s*(?P<total_ions>\d+)\s+(?P<protein>\S+?)(?:\s*\+\d+)?\s.*?(?P<peptide>\S\.\S+\.\S)\s*"
)
_FEATURES = {"(M+H)+": "calc_mass", "XCorr": "xcorr", "Sp": "sp", "Sf": "sf"}
_COUNTS = ("rank", "sp_rank", "matched_ions", "total_ions")
_CUT_OFF = "The file is cut off or damaged: make or copy it again."


def sniff(head: str) -> bool:
    return "SEQUEST" in head[:2000] and _PRECURSOR.search(head[:4000]) is not None


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    lines = [(number, line) for number, line in numbered_lines(path) if line.strip()]
    starts = [at for at, (_, line) in enumerate(lines) if "Rank/Sp" in line]
    if not starts and not any("NO MATCH" in line.upper() for _, line in lines):
        raise InputError(path, "the table of matches is missing", _CUT_OFF)
    if len(starts) > 1:
        place = f"line {lines[starts[1]][0]}"
        raise InputError(path, "it joins several .out files", "Give them one by one.", place)
    start = starts[0] if starts else len(lines)
    header = "\n".join(line for _, line in lines[:start])
    if not (precursor := _PRECURSOR.search(header)):
        raise InputError(path, "the precursor's mass is missing", _CUT_OFF)
    name = _NAME.search(lines[0][1].strip()) or _NAME.search(path.name)

    declared = Declared(average="AVG/" in header)
    modifications = header.partition("display top")[2]
    declared.add_variable(" ".join(re.findall(r"\([^)]*\)", modifications)))
    declared.add_fixed(modifications)
    frame = _hits(path, lines[start:])
    frame = frame.assign(
        **declared.peptides(frame["peptide"]),
        run=name[1] if name else "",
        spectrum=str(int(name[2])) if name else path.stem,
        charge=int(precursor[2]),
        exp_mass=float(precursor[1]) - PROTON,
        calc_mass=frame["calc_mass"] - PROTON,
        delta_cn=lead_over_next(frame["xcorr"].to_numpy(), np.zeros(len(frame))),
    )
    version = re.search(r"SEQUEST (v[^,\n]*)", header)
    database = re.search(r"# proteins = \d+, *([^,\n]+)", header)
    return [
        RawResults(
            frame,
            "sequest",
            version[1] if version else "",
            path_parts(database[1])[-1] if database else "",
            fragment=True,
            modifications=declared.declaration(),
        )
    ]


def _hits(path: Path, lines: list[tuple[int, str]]) -> pd.DataFrame:
    """`lines` are the table's heading and all that follows it."""
    heading = lines[0][1].split() if lines else []
    names = heading[2 : heading.index("Ions")] if "Ions" in heading else []
    hits: list[dict[str, object]] = []
    for number, line in lines[2:]:
        if found := _HIT.fullmatch(line):
            try:
                numbers = dict(zip(names, map(float, found["numbers"].split()), strict=True))
            except ValueError as error:
                cause = "the match's numbers do not fit the heading"
                raise InputError(path, cause, _CUT_OFF, f"line {number}") from error
            hits.append(
                {"peptide": found["peptide"], "proteins": found["protein"]}
                | {name: float(found[name]) for name in _COUNTS}
                | {ours: numbers[name] for name, ours in _FEATURES.items() if name in numbers}
            )
        elif re.match(r"\s*\d+\.\s+\d+\s*/", line):
            raise InputError(path, "the match is incomplete", _CUT_OFF, f"line {number}")
        elif re.match(r"\s*\d+\.\s", line):
            break  # the proteins' descriptions
        elif hits and (words := line.split()["Id#" in names :]):
            hits[-1]["proteins"] = f"{hits[-1]['proteins']};{words[0]}"
    if not hits:
        empty = {"peptide": "str", "proteins": "str", "calc_mass": "float64", "xcorr": "float64"}
        return pd.DataFrame(columns=list(empty)).astype(empty)
    return pd.DataFrame(hits)


FORMAT = Format("SEQUEST .out", sniff, read)
