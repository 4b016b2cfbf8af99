"""A results folder, as the report reads it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from decoyflow.io.files import read_json
from decoyflow.report.runs import RunTable, tabulate_runs
from decoyflow.report.wording import engine_name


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

    @property
    def settings(self) -> dict[str, Any]:
        return self.summary["settings"]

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
        names = {
            "rescore": "Learned score (log odds)",
            "gld": "−log₁₀ p",
            "mixture": "Mixture score (−ln rank among decoys)",
        }
        return names.get(self.summary["method"], self.engine_score)

    @property
    def engine(self) -> str:
        return engine_name(self.summary.get("engine", ""))

    def of_protein_method(self, method: str) -> dict[str, Any]:
        """Its diagnostics, or nothing if it did not run."""
        return self.diagnostics.get("proteins", {}).get(method, {})

    @cached_property
    def runs(self) -> RunTable:
        return tabulate_runs(self.summary, self.diagnostics.get("runs", {}))
