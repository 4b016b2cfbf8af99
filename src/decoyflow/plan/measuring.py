"""The step that measures tolerances. It exists only if a run has any to measure, or to apply."""

from decoyflow.config.measured import automatic
from decoyflow.io.errors import DecoyflowError, suggest
from decoyflow.io.names import slug
from decoyflow.plan import tasks
from decoyflow.plan.layout import Plan
from decoyflow.plan.parameters import dump


class Measuring:
    def __init__(self, plan: Plan) -> None:
        self._plan, settings = plan, plan.settings
        self._runs = plan.runs
        names = {run.name for run in self._runs.values()}
        for name in sorted(settings.measured.keys() - names):
            raise DecoyflowError(
                f"`measured` names the run '{name}', which is not searched. "
                f"{suggest(name, names)} Correct it, or remove it."
            )
        self._open = {
            name: {f"{side}_tolerance" for side in automatic(settings.search_for(name))}
            for name in {run.search for run in self._runs.values()}
        }
        self.is_due = bool(settings.measured) or any(self._open.values())

    def _searches(self, part: str) -> bool:
        run = self._runs[part]
        known = self._plan.settings.measured.get(run.name)
        return bool(self._open[run.search] - (known.tolerances.keys() if known else set()))

    def database(self, pattern: str, part: str) -> list[str]:
        """The headline's, with its decoys."""
        plan = self._plan
        sets = [slug(self._runs[part].search)] * (self._searches(part) and plan.searching)
        return plan.each(pattern, search_set=sets * bool(plan.database_sets), kind=plan.kinds[:1])

    def fasta(self, part: str) -> list[str]:
        """A calibration alone has no database, but knows the sample's proteins."""
        plan = self._plan
        is_needed = self._searches(part) and not plan.database_sets
        return plan.files(plan.settings.calibrate.exclude) if is_needed else []

    def parameters(self, part: str) -> tasks.Measure:
        settings, name = self._plan.settings, self._runs[part].name
        known, searches = settings.measured.get(name), self._searches(part)
        return {
            "run": name,
            "search": self._plan.search_parameters(part) if searches else None,
            "known": dump(known) if known and not searches else None,
            "seed": settings.seed,
        }
