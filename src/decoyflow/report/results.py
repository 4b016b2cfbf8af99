"""A results folder, as the report reads it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, Self

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.base import with_former_values
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import Settings
from decoyflow.io.files import read_json
from decoyflow.presentation.account import Account, Citations, Course
from decoyflow.proteins.problem import ProteinMethod
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.registry.methods import METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.report.runs import RunTable, tabulate_runs
from decoyflow.scoring.parts import COMBINED


@dataclass(frozen=True)
class Results:
    """`diagnostics` is empty for results that were analysed without a report in mind."""

    summary: dict[str, Any]
    diagnostics: dict[str, Any]

    @classmethod
    def read(cls, out: Path) -> Self:
        summary = read_json(out / "summary.json")
        stored = out / "variants" / summary.get("decoys", "") / "diagnostics.json"
        return cls(summary, read_json(stored) if stored.exists() else {})

    @property
    def level(self) -> float:
        return self.summary["fdr"]

    @cached_property
    def settings(self) -> AnalysisSettings:
        stored, known = self.summary["settings"], AnalysisSettings.model_fields
        values = {key: value for key, value in stored.items() if key in known}
        return AnalysisSettings(**with_former_values(values, AnalysisSettings))

    @property
    def simulated(self) -> bool:
        return bool(self.summary["settings"].get("demo"))

    @property
    def has_peptides(self) -> bool:
        return "peptides" in self.summary["accepted"]

    @property
    def has_spectra(self) -> bool:
        return any("spectra" in entry for entry in self.summary["inputs"])

    @property
    def audit(self) -> dict[str, Any]:
        return self.summary["audit"]

    @property
    def replicates(self) -> int:
        """How many stand behind the entrapment test; 0 if it is of the headline itself."""
        return self.audit.get("entrapment", {}).get("psms", {}).get("replicates", 0)

    @property
    def has_entrapment(self) -> bool:
        """Whether the headline's own search had some."""
        return bool(self.audit.get("headline_entrapment" if self.replicates else "entrapment"))

    @property
    def searched(self) -> bool:
        """Whether we did the search, and so know its settings."""
        return self.summary.get("decoys", "given") != "given"

    @property
    def decoys_per_target(self) -> int:
        return self.summary.get("decoys_per_target", 1)

    @property
    def engines(self) -> dict[str, str]:
        """The versions of those behind the headline."""
        every = self.summary["versions"]["engines"]
        return {OWN_ENGINE: every[OWN_ENGINE]} if self.decoys_per_target > 1 else every

    @property
    def engine_score(self) -> str:
        """The engine's score as it is plotted, with higher being better."""
        name, transform = self.summary["score"]["name"], self.summary["score"]["transform"]
        return {"negate": "−", "-log10": "−log₁₀ "}.get(transform, "") + name

    @property
    def final_score(self) -> str:
        return METHODS[self.summary["method"]].score_axis or self.engine_score

    @property
    def protein_method(self) -> ProteinMethod:
        return PROTEIN_METHODS[self.summary["protein_method"]]

    @cached_property
    def codes(self) -> frozenset[str]:
        return frozenset(note["code"] for note in self.summary["notes"])

    @cached_property
    def course(self) -> Course:
        """As recorded. Failing that, as much as the settings and the notes make certain."""
        if "course" in self.diagnostics:
            return Course(**self.diagnostics["course"])
        stored, searched = self.summary["settings"], self.searched
        return Course(
            [PurePath(path).name for path in stored["fasta"] if searched],
            searched and stored["entrapment"] == "shuffled",
            stored["separate_searches"] if searched else bool(stored["decoy_results"]),
            stored["split_precursors"] and not searched and "no-precursor-mass" not in self.codes,
            ["isotonic", "spline"] if "isotonic-pep" in self.codes else ["spline"],
        )

    def search(self, search_set: str) -> SearchSettings:
        stored = {key: self.summary["settings"][key] for key in ("search", "search_sets")}
        return Settings(**with_former_values(stored, Settings)).search_for(search_set)

    def account(self, kind: str, name: str, cite: Citations | None = None) -> Account:
        """For the method `name`, of the `kind` "methods" or "proteins"."""
        score = self.summary.get("score", {}).get("name", "")
        return Account(
            self.diagnostics.get(kind, {}).get(name, {}),
            self.diagnostics.get("nulls", {}).get("panels", ()),
            self.settings,
            self.codes,
            self.has_peptides,
            "combined score" if self.summary.get("engine") == COMBINED else score,
            score and self.engine_score,
            cite or Citations(),
        )

    @cached_property
    def runs(self) -> RunTable:
        return tabulate_runs(self.summary, self.diagnostics.get("runs", {}))
