"""The jobs that make a calibration, and what those that use one are told."""

from pathlib import Path
from typing import Any

from decoyflow.calibration.stored import Calibration, unknown_size
from decoyflow.config.run_sheet import check_files
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.names import digest, slug
from decoyflow.plan import parameters, tasks
from decoyflow.plan.layout import Plan
from decoyflow.plan.resources import megabytes

REAL_DATABASES = ("with-homologs", "without-homologs")


class Design:
    """The databases of a calibration, by their wildcard, and the parameters of each job."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.settings = plan, plan.settings.calibrate
        if not plan.searching:
            raise DecoyflowError("A calibration searches spectra. Give --spectra, not --results.")
        if len(plan.sets) > 1:
            raise DecoyflowError(
                "A calibration holds for one set of search settings, and the runs have "
                f"{len(plan.sets)}. Calibrate each search set in a folder of its own."
            )
        own = self.settings
        self.homologs = [own.homologs] if own.homologs else []
        check_files([*own.exclude, *own.background, *self.homologs], later=plan.later)
        (self._set,) = plan.sets.values()
        self.search = plan.searches.settings[self._set] | {"matches_per_spectrum": own.hits}
        self.random = {
            f"random-{size}-{replicate}": (size, replicate)
            for size in own.sizes
            for replicate in range(1, own.replicates + 1)
        }
        self.real = list(REAL_DATABASES) if own.background else []

    def searches(self, pattern: str, databases: Any) -> list[str]:
        return self._plan.each(pattern, engine=self._plan.searches.engines, database=databases)

    def random_parameters(self, database: str) -> tasks.RandomBuild:
        """Each database has a seed of its own, or a small one would be the start of a large one."""
        size, replicate = self.random[database]
        return {
            "residues": size,
            "replicate": replicate,
            "min_length": self.search["min_length"],
            "seed": int(digest(f"{self._plan.settings.seed} {database}"), 16),
        }

    def real_parameters(self, database: str) -> tasks.CheckBuild:
        own = self.settings
        return {
            "keep_homologs": database == REAL_DATABASES[0],
            "homolog_kmer": own.homolog_kmer,
        }

    def search_parameters(self, engine: str) -> tasks.Search:
        return self._plan.searches.engine_parameters(engine, self.search, "calibration_search")

    def memory_mb(self, wildcards: Any, input: Any, attempt: int) -> int:
        residues = int(megabytes([input.fasta]) * 2**20)
        return attempt * self._plan.searches.memory_mb(wildcards.engine, self._set, residues)


class Use:
    """The calibration that gives a run its calibrated E-values, if there is one."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._file = plan, plan.settings.calibration
        self.files = plan.files([self._file])
        if self._file is None:
            return
        if not plan.database_sets and not plan.searching and not plan.settings.database_residues:
            raise unknown_size()
        if plan.settings.calibrate.exclude and _same(self._file, plan.settings.out):
            self.files = [plan.path("calibration.json")]
            return
        check_files([self._file], later=plan.later)
        if not self._file.exists():
            return
        calibration = Calibration.read(self._file)
        if plan.searching:
            calibration.require_any(plan.searches.names, self._file)

    def databases(self, pattern: str, wildcards: Any) -> list[str]:
        """The database that gives the size."""
        plan = self._plan
        own = [slug(plan.runs[wildcards.part].search)] if plan.searching else plan.database_sets
        return plan.each(pattern, search_set=own if self.files else [], kind=[wildcards.kind])

    def parameters(self, wildcards: Any) -> tasks.Calibrate | None:
        if not self.files:
            return None
        plan = self._plan
        return {
            "settings": parameters.dump(plan.settings, ("database_residues", "decoy_ratio")),
            "search": plan.search_parameters(wildcards.part) if plan.searching else None,
        }


def _same(file: Path, out: Path) -> bool:
    return file.resolve() == (out / "calibration.json").resolve()
