"""Mascot's XML export. A match listed under several proteins is one match."""

from collections import defaultdict
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import declare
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

_FEATURES = ("pep_score", "pep_expect", "pep_homol", "pep_ident", "pep_delta", "pep_miss")


def sniff(head: str) -> bool:
    return root_name(head) == "mascot_search_results"


def _cells(element: Element) -> dict[str, str]:
    return {local_name(child): (child.text or "").strip() for child in element}


def _hit(cells: dict[str, str], variable: dict[int, Fixed], fixed: list[Fixed]) -> Hit:
    calc_mass = number(cells.get("pep_calc_mr"))
    codes = cells.get("pep_var_mod_pos", "").replace(".", "")
    # X is the site of an error-tolerant match's own modification.
    known = {code: mod.shift for code, mod in variable.items()}
    shifts = variable_shifts(codes, known | {int("X", 36): "error-tolerant"})
    if cells.get("pep_var_mod") and not codes:
        shifts = [(0, f"INFO:{cells['pep_var_mod']}")]
    peptide = spell_with_fixed(cells["pep_seq"], shifts, fixed, calc_mass)
    return Hit(peptide, [], {name: number(cells.get(name)) for name in _FEATURES}, calc_mass)


def _describe(query: Query, cells: dict[str, str]) -> None:
    """From a peptide's cells or a query's, whichever the export has."""
    if "pep_exp_mz" in cells:
        query.mz, query.charge = number(cells["pep_exp_mz"]), charge_in(cells.get("pep_exp_z"))
    query.title = cells.get("pep_scan_title") or cells.get("StringTitle") or query.title
    query.scan = first_number(cells.get("SCANS", "")) or query.scan
    if "RTINSECONDS" in cells:
        query.rt_seconds = number(first_number(cells["RTINSECONDS"]))


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    queries: dict[int, Query] = defaultdict(Query)
    hits: dict[tuple[int, str, str], Hit] = {}
    header: dict[str, str] = {}
    variable: dict[int, Fixed] = {}
    fixed: list[Fixed] = []
    names = "header", "search_parameters", "modification", "peptide", "u_peptide", "query"
    for element in iter_elements(path, *names):
        kind, cells, parent = local_name(element), _cells(element), element.getparent()
        try:
            if kind in ("peptide", "u_peptide") and cells.get("pep_seq"):
                key = int(element.attrib["query"]), element.get("rank", ""), cells["pep_seq"]
                if key not in hits:
                    hits[key] = _hit(cells, variable, fixed)
                    hits[key].features["pep_rank"] = number(key[1])
                    queries[key[0]].hits.append(hits[key])
                    _describe(queries[key[0]], cells)
                hits[key].proteins.append(protein_id(parent.get("accession")))
            elif kind == "query":
                _describe(queries[int(element.attrib["number"])], cells)
            elif kind == "modification" and local_name(parent) in ("fixed_mods", "variable_mods"):
                mod = modification(cells["name"], number(cells.get("delta")))
                if local_name(parent) == "fixed_mods":
                    fixed.append(mod)
                else:
                    variable[int(element.attrib["identifier"])] = mod
            elif kind == "header":
                header = cells
            elif kind == "search_parameters":
                titles = [cells.get(name, "").split(",") for name in ("MODS", "IT_MODS")]
                listed = [[modification(title) for title in part if title] for part in titles]
                fixed = fixed or listed[0]
                variable = variable or dict(enumerate(listed[1], 1))
        except (KeyError, ValueError) as error:
            raise bad_record(path, element.sourceline, error) from error
    about = [header.get(name, "") for name in ("FILENAME", "MascotVer", "FastaVer")]
    return [query_results(path, queries, about, declare(fixed, variable.values()), settings, notes)]


FORMAT = Format("Mascot XML", sniff, read, markup=True)
