"""A results folder, as the report reads it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.base import with_former_values
from decoyflow.io.files import read_json
from decoyflow.presentation.account import Account, Citations
from decoyflow.proteins.problem import ProteinMethod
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
    def audit(self) -> dict[str, Any]:
        return self.summary["audit"]

    @property
    def searched(self) -> bool:
        """Whether we did the search, and so know its settings."""
        return self.summary.get("decoys", "given") != "given"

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

    def account(self, kind: str, name: str) -> Account:
        """For the method `name`, of the `kind` "methods" or "proteins"."""
        summary, is_scored = self.summary, "score" in self.summary
        score = "combined score" if summary.get("engine") == COMBINED else None
        return Account(
            self.diagnostics.get(kind, {}).get(name, {}),
            self.settings,
            frozenset(note["code"] for note in summary["notes"]),
            self.has_peptides,
            score or summary["score"]["name"] if is_scored else "",
            self.engine_score if is_scored else "",
            Citations(),
        )

    @cached_property
    def runs(self) -> RunTable:
        return tabulate_runs(self.summary, self.diagnostics.get("runs", {}))
