"""pepXML, from any engine and from the Trans-Proteomic Pipeline, with many runs to a file."""

import math
import re
from collections import defaultdict
from pathlib import Path

import pandas as pd

from decoyflow.chemistry.elements import HYDROGEN, HYDROXYL, RESIDUE_MASSES
from decoyflow.chemistry.proforma import Shift
from decoyflow.chemistry.recognition import recognize, stated
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import declare
from decoyflow.readers.fixed_shifts import Fixed, Placed, spell_with_fixed
from decoyflow.readers.ids import RANK_MARK, run_name
from decoyflow.readers.matches import Matches, bad_record, charge_in, number, protein_id
from decoyflow.readers.precursors import differ
from decoyflow.readers.scores import engine_name
from decoyflow.spectra.records import scan_in

_ATTRIBUTES = (
    *("hit_rank", "massdiff", "num_matched_ions", "tot_num_ions", "num_tol_term"),
    *("num_missed_cleavages", "num_matched_peptides"),
)
_TERMINAL_MASSES = {"n": HYDROGEN, "c": HYDROXYL}
# A residue's average mass is less than this above its monoisotopic one, in Da.
_AVERAGE_EXCESS = 0.25
_NATIVE_SCAN = re.compile(r"(?:\w+=\d+ )*scan=\d+")


def sniff(head: str) -> bool:
    return root_name(head) == "msms_pipeline_analysis"


class _Search:
    """A search_summary: the engine, and the modifications that it was given."""

    def __init__(self, summary: Element) -> None:
        self.version = summary.get("search_engine_version", "")
        name = summary.get("search_engine", "")
        # MSFragger calls itself X! Tandem, and owns up only in its version.
        self.engine = engine_name(self.version if "fragger" in self.version.lower() else name)
        database = summary.find("{*}search_database")
        self.database = "" if database is None else database.get("local_path", "")
        fixed: list[Fixed] = []
        variable: list[Fixed] = []
        self._declared: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._known: dict[tuple[str, str], list[Shift]] = {}
        for mod in summary.iterchildren("{*}aminoacid_modification", "{*}terminal_modification"):
            residue, shift = mod.get("aminoacid", ""), number(mod.get("massdiff"))
            terminus = mod.get("peptide_terminus" if residue else "terminus", "").lower()
            if math.isnan(shift):
                continue
            self._declared[residue or terminus].append((number(mod.get("mass")), shift))
            # The schema has Y or N here for a terminus; for a residue, writers put n or c.
            flag = mod.get("protein_terminus", "")
            of_protein = flag in ("Y", "n", "c")
            terminus = terminus or (flag if of_protein else "")
            rule = Fixed(shift, residue, terminus if terminus in ("n", "c") else "", of_protein)
            (fixed if mod.get("variable", "").upper() == "N" else variable).append(rule)
        self.fixed = [rule for rule in fixed if not rule.protein]
        self.declaration = declare(fixed, variable)

    def shifts(self, site: str, total: str) -> list[Shift]:
        """What gives a residue, or the terminus "n" or "c", the mass `total`."""
        if (site, total) not in self._known:
            self._known[site, total] = self._explain(site, float(total))
        return self._known[site, total]

    def _explain(self, site: str, total: float) -> list[Shift]:
        base = _TERMINAL_MASSES.get(site) or RESIDUE_MASSES.get(site)
        declared = [shift for mass, shift in self._declared[site] if abs(mass - total) < 0.002]
        if base is None:
            return [*declared[:1]] or [total]
        if abs(total - base) < 0.01:
            return []
        for shift in declared:
            # Between these bounds the declared shift is the total's, with fewer digits.
            error = abs(total - base - shift)
            if error < 0.0003 or 0.006 < error < _AVERAGE_EXCESS:
                return [shift]
        whole = stated(total, base)
        fixed = [rule.shift for rule in self.fixed if rule.residues == site and not rule.terminus]
        if fixed and isinstance(fixed[0], float) and not recognize(whole, site):
            return [fixed[0], stated(total, base + fixed[0])]
        return [whole]


def _modifications(info: Element, sequence: str, search: _Search) -> Placed:
    shifts: Placed = []
    for site, at in (("n", 0), ("c", len(sequence) + 1)):
        if total := info.get(f"mod_{site}term_mass"):
            shifts += [(at, shift) for shift in search.shifts(site, total)]
    for mod in info.iterchildren("{*}mod_aminoacid_mass"):
        at = int(mod.attrib["position"])
        if not 1 <= at <= len(sequence):
            raise ValueError(f"a modification lies outside the peptide '{sequence}'")
        shifts += [(at, shift) for shift in search.shifts(sequence[at - 1], mod.attrib["mass"])]
    return shifts


def _header(element: Element) -> str:
    return f"{element.get('protein', '')} {element.get('protein_descr', '')}"


def _add_hit(hit: Element, query: Element, search: _Search, matches: Matches) -> None:
    sequence, calc_mass = hit.attrib["peptide"], number(hit.get("calc_neutral_pep_mass"))
    features = {name: hit.get(name) for name in _ATTRIBUTES}
    proteins = [protein_id(_header(hit)) if hit.get("protein") else ""]
    shifts: Placed = []
    for child in hit:
        kind = local_name(child)
        if kind == "search_score":
            features[child.get("name", "")] = child.get("value")
        elif kind == "alternative_protein":
            proteins.append(protein_id(_header(child)))
        elif kind == "modification_info":
            shifts += _modifications(child, sequence, search)
        elif kind == "analysis_result":
            for result in child.iterchildren("{*}peptideprophet_result", "{*}interprophet_result"):
                name = local_name(result).replace("result", "probability")
                features[name] = result.get("probability")
    matches.add(
        charge_in(query.get("assumed_charge")),
        spell_with_fixed(sequence, shifts, search.fixed, calc_mass),
        proteins,
        features,
        number(query.get("precursor_neutral_mass")),
        calc_mass,
    )


def _spectrum(query: Element) -> tuple[str, str, str]:
    """The scan, the id for want of one, and the title."""
    title = query.get("spectrum", "")
    native_id = query.get("spectrumNativeID") or query.get("native_id", "")
    # SCIEX files have no scan numbers, and each engine makes up its own.
    if " cycle=" in native_id:
        return "", native_id, ""
    # In an mzML that lacks some scans, MSFragger's start_scan is only the position.
    if _NATIVE_SCAN.fullmatch(native_id) and (scan := scan_in(native_id)):
        is_merged = title.count(".") > 2 and not native_id.startswith(("function=", "merged="))
        stem = title.rsplit(".", 3)[0]
        return scan, native_id, f"{stem}.{scan}.{scan}." if is_merged else native_id
    scan = query.get("start_scan", "").strip().lstrip("0") or scan_in(title)
    if scan:
        return scan, native_id or f"query={query.get('index', query.sourceline)}", title
    return "", native_id or title or f"query={query.attrib['index']}", title


def _run(summary: Element, path: Path) -> str:
    name, extension = summary.get("base_name", ""), summary.get("raw_data", "").lstrip(".")
    if re.search(RANK_MARK, path.name):
        name = re.sub(f"{RANK_MARK}$", "", name)
    if name and extension and not name.lower().endswith(f".{extension.lower()}"):
        return f"{name}.{extension}"
    return name


def _namesake(run: str, count: int) -> str:
    return run if count == 1 else f"{run_name(run)} ({count})"


def _join_parts(frame: pd.DataFrame, run: str, count: int, path: Path, notes: Notes) -> None:
    """Blocks with one base_name are parts of one run, unless their scans have other precursors."""
    runs = [run]
    for name in (_namesake(run, nth) for nth in range(2, count + 1)):
        rows = frame["run"] == name
        same = (other for other in runs if not differ(frame[rows], frame[frame["run"] == other]))
        if other := next(same, None):
            frame.loc[rows, "run"] = other
        else:
            runs.append(name)
    if len(runs) > 1:
        notes.warn(
            "same-run-name",
            f"{path}: {len(runs)} runs have the base_name '{run_name(run)}', but other precursors "
            f"at the same scans. They are kept apart, as '{run_name(run)}', '{runs[1]}' and so on.",
            "Give each spectrum file a name of its own.",
        )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    engines: dict[str, Matches] = {}
    searches: dict[str, _Search] = {}
    summary, run, runs = None, "", 0
    blocks: dict[tuple[str, str], list[int]] = defaultdict(list)  # by engine and base_name
    for element in iter_elements(path, "search_summary", "spectrum_query"):
        if element.getparent() is not summary:
            summary, searches, runs = element.getparent(), {}, runs + 1
            run = _run(summary, path) or (f"run {runs} of {path.name}" if runs > 1 else "")
        try:
            if local_name(element) == "search_summary":
                search = searches[element.get("search_id", "1")] = _Search(element)
                matches = Matches(search.engine or "pepxml", search.version, search.database)
                engines.setdefault(search.engine, matches).declarations.add(search.declaration)
                if runs not in blocks[search.engine, run]:
                    blocks[search.engine, run].append(runs)
                continue
            if not searches:
                raise KeyError("a search_summary before it")
            for result in element.iterchildren("{*}search_result"):
                search = searches.get(result.get("search_id")) or next(iter(searches.values()))
                matches = engines[search.engine]
                rt_seconds = number(element.get("retention_time_sec"))
                name = _namesake(run, len(blocks[search.engine, run]))
                matches.start_spectrum(name, *_spectrum(element), rt_seconds)
                for hit in result.iterchildren("{*}search_hit"):
                    _add_hit(hit, element, search, matches)
        except (KeyError, ValueError) as error:
            raise bad_record(path, element.sourceline, error) from error
    if not engines:
        raise InputError(path, "this pepXML holds no search", "Check the step that wrote it.")
    results = {name: matches.results(path, settings, notes) for name, matches in engines.items()}
    for (engine, run), numbers in blocks.items():
        if len(numbers) > 1 and len(results[engine].frame):
            _join_parts(results[engine].frame, run, len(numbers), path, notes)
    return list(results.values())


FORMAT = Format("pepXML", sniff, read, markup=True)
