"""Mascot's result file (.dat), with the decoy section of an automatic decoy search."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from decoyflow.chemistry.elements import HYDROGEN, HYDROXYL, RESIDUE_MASSES
from decoyflow.chemistry.proforma import Shift
from decoyflow.chemistry.recognition import stated
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed, spell_with_fixed
from decoyflow.readers.mascot_queries import (
    Hit,
    Query,
    first_number,
    modification,
    query_results,
    variable_shifts,
)
from decoyflow.readers.matches import bad_record, charge_in, number, protein_id

_SECTION = re.compile(r'Content-Type: application/x-Mascot; name="?(\w+)', re.IGNORECASE)
_HIT = re.compile(r"q(\d+)_p(\d+)(_subst)?")
_ACCESSION = re.compile(r'"([^"]*)":')
_KEPT_WHOLE = ("parameters", "masses", "header", "summary", "decoy_summary")
# Mascot's expectation value is 0.05 × candidates × 10^(−score / 10).
_SIGNIFICANCE = 0.05


def sniff(head: str) -> bool:
    return head.lstrip().startswith("MIME-Version") and "application/x-mascot" in head.lower()


def _fields(path: Path) -> Iterator[tuple[int, str, str, str]]:
    """Line number, section, key and value. The key is empty at the start of a section."""
    section, boundary, is_whole, line_number = "", "", False, 0
    for line_number, line in numbered_lines(path):
        if not boundary:
            boundary = line.partition("boundary=")[2].strip(' "')
        elif line.startswith(f"--{boundary}"):
            section, is_whole = "", line.rstrip() == f"--{boundary}--"
        elif not section and (found := _SECTION.match(line)):
            section = found[1]
            yield line_number, section, "", ""
        elif "=" in line:
            key, _, value = line.partition("=")
            yield line_number, section, key, value
    if not is_whole:
        cause = "the file is cut off before its closing line"
        raise InputError(
            path, cause, "Copy it from the Mascot server again.", f"line {line_number}"
        )


def _modifications(masses: dict[str, str]) -> tuple[dict[int, Fixed], list[Fixed]]:
    variable, fixed = {}, []
    for key, value in masses.items():
        if found := re.fullmatch(r"(delta|FixedMod)(\d+)", key):
            mass, _, title = value.partition(",")
            mod = modification(title, float(mass))
            if found[1] == "delta":
                variable[int(found[2])] = mod
            else:
                fixed.append(mod)
    if not fixed:
        # Before version 2.1 they show only in the table of masses.
        for key, base in {**RESIDUE_MASSES, "N_term": HYDROGEN, "C_term": HYDROXYL}.items():
            if key not in "JOU" and abs(number(masses.get(key)) - base) > 0.5:
                shift = stated(float(masses[key]), base)
                fixed.append(
                    Fixed(shift, key) if len(key) == 1 else Fixed(shift, "", key[0].lower())
                )
    return variable, fixed


def _hit(
    text: str, substitutions: str, variable: dict[int, Shift], fixed: list[Fixed], decoy: bool
) -> Hit:
    scores, _, proteins = text.partition(";")
    cells = scores.split(",")
    if len(cells) < 8:
        raise ValueError("a match has too few fields")
    residues, changes = list(cells[4]), substitutions.split(",")
    for at, residue in zip(changes[::3], changes[2::3], strict=False):
        residues[int(at) - 1 : int(at)] = residue
    calc_mass = float(cells[1])
    shifts = variable_shifts(cells[6], variable)
    columns = {"ionscore": 7, "missed_cleavages": 0, "massdiff": 2, "matched_ions": 3, "peaks": 5}
    return Hit(
        spell_with_fixed("".join(residues), shifts, fixed, calc_mass),
        # A decoy protein bears the accession of the target that it was made from.
        ["DECOY_" * decoy + protein_id(name) for name in _ACCESSION.findall(proteins)],
        {name: number(cells[at]) for name, at in columns.items()},
        calc_mass,
    )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sections: dict[str, dict[str, str]] = defaultdict(dict)
    queries: dict[int, Query] = defaultdict(Query)
    hits: dict[tuple[bool, int, int], list[str]] = defaultdict(lambda: ["", "", ""])
    present, second_pass = set(), 0
    for line, section, key, value in _fields(path):
        if not key:
            present.add(section)
        elif section in _KEPT_WHOLE:
            sections[section][key] = value
        elif section.endswith("peptides") and value != "-1" and (found := _HIT.fullmatch(key)):
            if section in ("peptides", "decoy_peptides"):
                hit = hits[section == "decoy_peptides", int(found[1]), int(found[2])]
                hit[bool(found[3])], hit[2] = value, hit[2] or str(line)
            elif section.startswith("et_") and not found[3]:
                second_pass += 1
        elif key in ("title", "scans", "rtinseconds") and re.fullmatch(r"query\d+", section):
            query = queries[int(section[5:])]
            if key == "title":
                query.title = unquote(value).strip()
            elif key == "scans":
                query.scan = first_number(value)
            else:
                query.rt_seconds = number(first_number(value))
    if "peptides" not in present:
        cause = "it has no peptides section, only a protein summary"
        raise InputError(path, cause, "Repeat it as an MS/MS ions search with a peptide summary.")
    if second_pass:
        notes.warn(
            "mascot-error-tolerant",
            f"{path.name}: {second_pass:,} error-tolerant matches were left out. They come from a "
            "second pass over chosen proteins, where decoys do not stand for false matches.",
            "Search with the modifications of interest as variable ones.",
        )
    separate = "decoy_peptides" in present
    declaration = _attach(path, hits, sections, queries, separate)
    header = sections["header"]
    about = [sections["parameters"].get("FILE", "")]
    about += [header.get(name, "") for name in ("version", "release")]
    results = query_results(path, queries, about, declaration, settings, notes)
    results.separate = separate
    return [results]


def _attach(
    path: Path,
    hits: dict[tuple[bool, int, int], list[str]],
    sections: dict[str, dict[str, str]],
    queries: dict[int, Query],
    separate: bool,
) -> Declaration:
    """Give each query its precursor and its hits, which are text, substitutions and line."""
    line = None
    try:
        variable, fixed = _modifications(sections["masses"])
        shifts = {code: mod.shift for code, mod in variable.items()}
        for (decoy, key, rank), (text, substitutions, line) in hits.items():  # noqa: B007
            hit, query = _hit(text, substitutions, shifts, fixed, decoy), queries[key]
            mz, _, charge = sections["summary"][f"qexp{key}"].partition(",")
            query.mz, query.charge = number(mz), charge_in(charge)
            summary = sections["decoy_summary" if decoy else "summary"]
            chance = 10 ** (-max(hit.features["ionscore"], 0) / 10)
            hit.features["expect"] = _SIGNIFICANCE * number(summary.get(f"qmatch{key}")) * chance
            hit.features["rank"], hit.label = rank, decoy if separate else None
            query.hits.append(hit)
    except (KeyError, ValueError) as error:
        raise bad_record(path, int(line) if line else None, error) from error
    return declare(fixed, variable.values())


FORMAT = Format("Mascot .dat", sniff, read)
