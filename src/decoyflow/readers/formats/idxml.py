"""OpenMS's idXML."""

import re
from collections import Counter
from pathlib import Path

from decoyflow.chemistry.proforma import normalize
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, local_name, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.mascot_queries import modification
from decoyflow.readers.matches import (
    Matches,
    charge_in,
    handle_elements,
    neutral_mass,
    number,
    protein_id,
)
from decoyflow.readers.scores import engine_name, is_label_derived, known_transform, main_score
from decoyflow.spectra.records import scan_in

# OpenMS names some scores after their engine.
_SCORES = {"OMSSA": "evalue", "XTandem": "hyperscore", "Mascot": "ionscore"}
_LABELS = {"decoy": True, "target": False, "target+decoy": False}
_NOT_FEATURES = re.compile(r"start|end|scan_?(nr|number)|.*_(index|id)|SpecId", re.IGNORECASE)


def sniff(head: str) -> bool:
    return root_name(head).lower() == "idxml"


def _params(element: Element) -> dict[str, str]:
    return {p.get("name", ""): p.get("value", "") for p in element.iterchildren("{*}UserParam")}


def _score_name(name: str) -> str:
    """A score that OpenMS has replaced lives on as "<its type>_score"."""
    former = name.removesuffix("_score")
    is_former = former in _SCORES or known_transform(former) or is_label_derived("", former)
    return _SCORES.get(former, former) if is_former else name


class _Document:
    def __init__(self, path: Path) -> None:
        self.engines: dict[str, Matches] = {}
        self.higher_is_better: dict[str, dict[str, bool]] = {}
        self._path = path
        self._parameters: dict[str, tuple[str, Declaration]] = {}
        self._proteins: dict[str, str] = {}
        self._files: dict[Element, list[str]] = {}
        self._unnamed: Counter[str] = Counter()
        self._names: dict[str, str] = {}

    def user_param(self, element: Element) -> None:
        parent, name = element.getparent(), element.get("name")
        if name == "spectra_data" and local_name(parent) == "ProteinIdentification":
            files = element.get("value", "").removeprefix("[").removesuffix("]").split(",")
            self._files[parent.getparent()] = [file.strip() for file in files if file.strip()]

    def parameters(self, element: Element) -> None:
        fixed, variable = (
            [modification(mod.get("name", "")) for mod in element.iterchildren(f"{{*}}{kind}")]
            for kind in ("FixedModification", "VariableModification")
        )
        self._parameters[element.get("id")] = element.get("db", ""), declare(fixed, variable)

    def protein(self, element: Element) -> None:
        self._proteins[element.attrib["id"]] = protein_id(element.attrib["accession"])

    def _run(self, search: Element, engine: str, params: dict[str, str]) -> str:
        if not self._files.get(search):
            self._unnamed[engine] += 1
            count = self._unnamed[engine]
            self._files[search] = [f"run {count} of {self._path.name}" if count > 1 else ""]
        files = self._files[search]
        index = int(params.get("id_merge_index") or params.get("map_index") or 0)
        if 0 <= index < len(files) and files[index]:
            return files[index]
        return params.get("file_origin") or (f"run {index + 1} of {self._path.name}" * bool(index))

    def identification(self, element: Element) -> None:
        search, params = element.getparent(), _params(element)
        engine = engine_name(search.get("search_engine", "")) or "idxml"
        key = search.get("search_parameters_ref")
        database, declaration = self._parameters.get(key, ("", Declaration()))
        if engine not in self.engines:
            self.engines[engine] = Matches(
                engine, search.get("search_engine_version", ""), database
            )
        matches = self.engines[engine]
        matches.declarations.add(declaration)
        score = _score_name(element.get("score_type") or "score")
        higher = element.get("higher_score_better") in ("true", "1")
        self.higher_is_better.setdefault(engine, {})[score] = higher
        native_id = element.get("spectrum_reference") or params.get("spectrum_reference", "")
        scan = (params.get("ScanNumber") or params.get("scan_number", "")).lstrip("0")
        scan = scan_in(native_id) or (scan if scan.isdecimal() else "")
        if not (scan or native_id or {"RT", "MZ"} <= set(element.keys())):
            raise KeyError("a spectrum_reference, or RT and MZ")
        place = f"rt={element.get('RT')} mz={element.get('MZ')}"
        own_id = place if scan or not native_id else native_id
        run = self._run(search, engine, params)
        matches.start_spectrum(run, scan, own_id, native_id, number(element.get("RT")))
        for hit in element.iterchildren("{*}PeptideHit"):
            self._add_hit(hit, score, number(element.get("MZ")), matches)

    def _add_hit(self, hit: Element, score: str, mz: float, matches: Matches) -> None:
        params = _params(hit)
        for name in params.keys() - self._names.keys():
            self._names[name] = "" if _NOT_FEATURES.fullmatch(name) else _score_name(name)
        features = {self._names[name]: value for name, value in params.items()}
        charge = charge_in(hit.get("charge"))
        matches.add(
            charge,
            hit.attrib["sequence"],
            [self._proteins[key] for key in hit.get("protein_refs", "").split()],
            features | {score: hit.get("score")},
            neutral_mass(mz, charge),
            label=_LABELS.get(params.get("target_decoy", "")),
        )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    document = _Document(path)
    handlers = {
        "UserParam": document.user_param,
        "SearchParameters": document.parameters,
        "ProteinHit": document.protein,
        "PeptideIdentification": document.identification,
    }
    handle_elements(path, handlers)
    results = [
        m.results(path, settings, notes) for m in document.engines.values() or [Matches("idxml")]
    ]
    for result in results:
        frame, directions = result.frame, document.higher_is_better.get(result.engine, {})
        frame["peptide"], frame["sequence"] = normalize(frame["peptide"])
        stated = [name for name in directions if name in frame]
        score = main_score(result.engine, frame.columns) or next(iter(stated), None)
        if score in stated:
            result.score = score
            fallback = "none" if directions[score] else "negate"
            result.transform = known_transform(score) or fallback
    return results


FORMAT = Format("idXML", sniff, read, markup=True)
