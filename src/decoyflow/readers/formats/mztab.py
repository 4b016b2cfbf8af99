"""The PSM section of mzTab 1.0, which has a row for each match and protein."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry.conventions import with_masses
from decoyflow.chemistry.elements import PROTON
from decoyflow.columnar.header import split_line
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.base import DESCRIPTIVE, RawResults
from decoyflow.readers.catalog import Format, engines
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed, Placed
from decoyflow.readers.ids import extract, spectrum_ids
from decoyflow.readers.sheet import DECOY_WORDS, TRUTH_WORDS, Sheet
from decoyflow.readers.table import one_row_per_match

_LABELS = (
    "optglobalcvms1002217decoypeptide",
    "optglobaltargetdecoy",
    "optglobalcvpride0000303decoyhit",
)
_WORDS = TRUTH_WORDS | DECOY_WORDS | {"target+decoy": False}
_OPTIONAL = re.compile(r"opt_global_(?:cv_\w+:\d+_)?(.+?)(?:_score)?")


def sniff(head: str) -> bool:
    return re.search(r'(?m)^[ "]*MTD[ "]*[\t,;][ "]*mzTab-version', head) is not None


def _sections(path: Path) -> tuple[dict[str, str], Sheet]:
    """The metadata, and the PSMs as text in which "null" is empty."""
    names: list[str] = []
    facts, rows, numbers = {}, [], []
    for number, line in numbered_lines(path):
        kind = line.lstrip(' "')[:3]
        if kind == "MTD" and len(cells := split_line(line, "\t")) > 2:
            facts[cells[1]] = cells[2]
        elif kind == "PSH" and not names:
            names = split_line(line, "\t")
        elif kind in ("PSH", "PSM"):
            if kind == "PSH" or not names or line.count("\t") < len(names) - 1:
                cause = "the row does not fit a PSH line before it"
                remedy = "The file is cut off or joined: make or copy it again."
                raise InputError(path, cause, remedy, f"line {number}")
            rows.append(line)
            numbers.append(number)
    if not {"sequence", "spectra_ref"} <= set(names):
        raise InputError(
            path, "this mzTab has no section of PSMs", "Export one with the PSMs, and with tabs."
        )
    split = pc.split_pattern(pa.array(rows, pa.large_string()), "\t")
    columns = (pc.utf8_trim(pc.list_element(split, at), ' "') for at in range(len(names)))
    table = {name: pd.array(cells, "str") for name, cells in zip(names, columns, strict=True)}
    return facts, Sheet(path, pd.DataFrame(table, np.array(numbers)).replace("null", ""))


def _parameter(text: str) -> list[str]:
    """The vocabulary, accession, name and value of "[MS, MS:1001171, Mascot:score, ]"."""
    return [*split_line(text.strip("[] "), ","), "", "", "", ""][:4]


def _name_scores(sheet: Sheet, facts: dict[str, str]) -> list[str]:
    """Call the scores as the metadata do, and keep the known ones among the optional columns."""
    named = []
    for column in list(sheet.table):
        name = _parameter(facts.get(f"psm_{column}", ""))[2] or column
        if found := _OPTIONAL.fullmatch(column):
            name = found[1]
            if not (scores.main_score("", [name]) or scores.last_resort([name])):
                continue
        elif not column.startswith("search_engine_score["):
            continue
        name = column if name in named or name in DESCRIPTIVE else name
        sheet.as_numbers(column)
        values = sheet.table.pop(column)
        if values.notna().any():
            sheet.table[name] = values
            named.append(name)
    return named


def _engine(mentions: list[str]) -> str:
    known = engines()
    return next((name for name in map(scores.engine_name, mentions) if name in known), "mztab")


def _shifts(sequence: str, listed: str) -> Placed:
    """From "3-UNIMOD:35,5[…]|6[…]-CHEMMOD:+80". Of several possible places the first is taken."""
    shifts: Placed = []
    for item in re.sub(r"\|?\[[^\]]*\]", "", listed).split(","):
        found = re.fullmatch(r"(?:([\d|]+|null)-)?([A-Za-z]+:.+)?|0", item.strip())
        if not found:
            raise ValueError(item)
        if found[2] and found[1] in (None, "null"):
            shifts.append((0, f"unplaced {found[2]}"))
        elif found[2]:
            shifts.append((int(found[1].partition("|")[0]), found[2]))
    return shifts


def _spectra(sheet: Sheet, facts: dict[str, str]) -> tuple[pd.Series, pd.Series]:
    references = sheet.text("spectraref", filled=True)
    parts = extract(references, r"^(?P<run>ms_run\[\d+\]):(?P<id>.+?)(?:\|ms_run\[.*)?$")
    if (wrong := parts["id"].isna()).any():
        cause = f"'{references[wrong].iloc[0][:60]}' names no run and spectrum"
        raise sheet.fault(wrong, cause, "Write it as in ms_run[1]:scan=12.")
    files = {
        run: unquote(re.sub("^file:(//)?|^null$", "", facts.get(f"{run}-location", "")))
        for run in parts["run"].unique()
    }
    # Runs that share a location, or have none, are still distinct.
    uses = Counter(files.values())
    run = parts["run"].map(
        {
            run: run if uses[file] > 1 or (not file and len(files) > 1) else file
            for run, file in files.items()
        }
    )
    run = run.astype("str")
    return run, spectrum_ids(parts["id"], run)


def _declared(facts: dict[str, str]) -> Declaration:
    kinds: dict[str, list[Fixed]] = {"fixed": [], "variable": []}
    for name, value in facts.items():
        if found := re.fullmatch(r"(fixed|variable)_mod\[\d+\]", name):
            site, position = (facts.get(f"{name}-{part}", "") for part in ("site", "position"))
            end = re.search("([NC])-term", site + position)
            residues, terminus = site * (len(site) == 1), end[1].lower() if end else ""
            shift = _parameter(value)[1].removeprefix("CHEMMOD:")
            kinds[found[1]].append(Fixed(shift, residues, terminus, "Protein" in position))
    return declare(*kinds.values())


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    facts, sheet = _sections(path)
    run, spectrum = _spectra(sheet, facts)
    named = _name_scores(sheet, facts)
    programs = "|".join(sorted(sheet.text("searchengine").unique())).split("|")
    programs += [value for name, value in facts.items() if re.fullmatch(r"software\[\d+\]", name)]
    engine = _engine([name.partition(":")[0] for name in named if ":" in name] + programs)
    for name in sheet.find_all("expmasstocharge calcmasstocharge retentiontime"):
        sheet.as_numbers(name)
    charge = sheet.charges("charge")
    exp_mass, calc_mass = (
        None if mz is None else (mz - PROTON) * charge.where(charge > 0)
        for mz in map(sheet.numbers, ("expmasstocharge", "calcmasstocharge"))
    )
    columns = {
        "run": run,
        "spectrum": spectrum,
        "charge": charge,
        **sheet.spelled(sheet.text("sequence", filled=True), sheet.text("modifications"), _shifts),
        "proteins": sheet.proteins("accession", separators=",;"),
        "label": sheet.labels(*_LABELS, words=_WORDS),
        "exp_mass": exp_mass,
        "calc_mass": calc_mass,
        "rt_seconds": sheet.numbers("retentiontime"),
    }
    sheet.table = sheet.table[named]
    frame = one_row_per_match(
        with_masses(sheet.frame(**columns, **dict(sheet.table.items()))), named
    )
    return [RawResults(frame, engine, modifications=_declared(facts))]


FORMAT = Format(
    "mzTab",
    sniff,
    read,
    decoys="Most mzTab files list accepted matches only: export one unfiltered, with decoys.",
)
