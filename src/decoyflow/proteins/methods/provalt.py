"""PROVALT (Weatherly et al. 2005): the more peptides a group has, the lower they may score."""

from dataclasses import dataclass

import numpy as np

from decoyflow.columnar.links import run_starts
from decoyflow.io.notes import Notes
from decoyflow.presentation.account import Account, Drawing, plot
from decoyflow.presentation.wording import count, decimal, percent
from decoyflow.proteins.problem import Problem, ProteinMethod, Ranked
from decoyflow.proteins.thinning import evenly, short
from decoyflow.stats.arrays import Bools, Floats, Ints

REFERENCE = (
    "Weatherly DB, Atwood JA, Minning TA, Cavola C, Tarleton RL, Orlando R. A heuristic method "
    "for assigning a false-discovery rate for protein identifications from Mascot database search "
    "results. Mol Cell Proteomics 2005;4:762–772. doi:10.1074/mcp.M400215-MCP200"
)
_SEVERAL_HUNDRED = 300
_MOST_STEPS_DRAWN = 8


@dataclass(frozen=True)
class _Step:
    """One c: N and R as the threshold falls, and the entry that gives S_c, if any.

    Entry k holds for every threshold from grid place `lowest[k]` to just below `lowest[k - 1]`.
    """

    peptides: int
    lowest: Ints
    targets: Ints
    decoys: Ints
    fdr: Floats
    chosen: int | None


class _Ladder:
    """Each group's c-th best peptide score, as a place in the `grid` of all distinct scores."""

    def __init__(self, problem: Problem) -> None:
        head, score = problem.peptides_by_group()
        self.grid, self.place = np.unique(score, return_inverse=True)
        sizes = np.bincount(head)
        self.heads = np.flatnonzero(sizes)
        self.row = (np.cumsum(sizes > 0) - 1)[head]
        self.is_decoy = problem.evidence.protein_is_decoy[self.heads]
        self._extra = float(problem.settings.provalt_estimator == "plus-one")
        self._ratio = problem.decoy_ratio
        width = max(len(self.grid), 1)
        places = np.sort(self.row * width + self.place) % width
        sizes = sizes[self.heads]
        ends = np.cumsum(sizes)
        self.best = self.grid[places[ends - 1]]
        self._rungs = {}
        for c in range(problem.settings.provalt_max_peptides, 0, -1):
            rows = np.flatnonzero(sizes >= c)
            cth = places[ends[rows] - c]
            order = np.argsort(-cth)
            self._rungs[c] = rows[order], cth[order]

    def descend(self, level: float) -> tuple[Ints, list[_Step]]:
        """The c at which each group is taken (0 for never), and every step."""
        taken_at = np.zeros(len(self.heads), dtype=int)
        barred = np.zeros(len(self.heads), dtype=bool)  # the decoys at which a step stopped
        bound, steps = 0, []
        for c, (rows, places) in self._rungs.items():
            still_open = (taken_at[rows] == 0) & (places >= bound)
            rows, places = rows[still_open], places[still_open]
            added = np.append(np.flatnonzero(run_starts(places)), len(rows))
            lowest = np.append(places + 1, bound)[added]
            added, lowest = added[lowest < len(self.grid)], lowest[lowest < len(self.grid)]
            before = self.is_decoy[taken_at > 0]
            decoys = np.append(0, np.cumsum(self.is_decoy[rows]))[added] + before.sum()
            targets = added + len(before) - decoys
            waiting = (barred & (taken_at == 0)).sum() - np.append(0, np.cumsum(barred[rows]))
            false = (decoys + self._extra * (1 + waiting[added])) / self._ratio
            fdr = np.where(targets > 0, false / np.maximum(targets, 1), np.inf)
            passing = np.flatnonzero(fdr <= level)
            chosen = int(passing[-1]) if len(passing) else None
            if chosen is not None:
                taken_at[rows[: added[chosen]]] = c
                bound = int(lowest[chosen])
                beyond = rows[added[chosen] :]
                barred[beyond[self.is_decoy[beyond]][:1]] = True
            steps.append(_Step(c, lowest, targets, decoys, fdr, chosen))
        return taken_at, steps

    def describe(self, step: _Step) -> dict[str, object]:
        at, shown = step.chosen, evenly(len(step.lowest))
        if at is not None:
            shown = np.union1d(shown, [at])
        return {
            "peptides": step.peptides,
            "threshold": None if at is None else float(self.grid[step.lowest[at]]),
            "targets": None if at is None else int(step.targets[at]),
            "decoys": None if at is None else int(step.decoys[at]),
            "fdr": None if at is None else float(step.fdr[at]),
            "curve": {
                "threshold": short(self.grid[step.lowest[shown]]),
                "targets": step.targets[shown].tolist(),
                "decoys": step.decoys[shown].tolist(),
            },
        }


def rank(problem: Problem, notes: Notes) -> Ranked:
    """For c = C down to 1, take the groups with c peptides that score at least S_c.

    S_c is the lowest peptide score, not below the last S found, with (R + 1) / N within the
    level. N and R count the target and decoy groups so taken, those of higher c included.

    A step stops just short of a decoy, which the 1 stands for. So every earlier step's decoy is
    counted too, until it is taken: else each of the C stops would flatter the list.
    """
    ladder = _Ladder(problem)
    taken_at, steps = ladder.descend(problem.fdr)
    accepted = int(((taken_at > 0) & ~ladder.is_decoy).sum())
    if 0 < accepted < _SEVERAL_HUNDRED:
        notes.warn(
            "provalt-few-proteins",
            f"`provalt` needs several hundred proteins for steady thresholds, and has {accepted}.",
            "Prefer `picked` for a sample of this size.",
        )
    if problem.settings.provalt_estimator == "paper":
        notes.warn(
            "provalt-paper-estimator",
            "`provalt` uses the paper's R / N, which accepts proteins even where none is true.",
            "Set provalt_estimator to plus-one, unless you are reproducing a published table.",
        )

    def within(level: float) -> Bools:
        return ladder.descend(level)[0] > 0

    floors = np.full(len(steps) + 1, len(ladder.grid))
    for step in steps:
        if step.chosen is not None:
            floors[step.peptides] = step.lowest[step.chosen]
    counted = ladder.row[ladder.place >= floors[taken_at][ladder.row]]
    return Ranked(
        problem.groups,
        ladder.heads,
        ladder.best,
        np.full(len(ladder.heads), np.nan),
        within,
        min(float(step.fdr.min(initial=1.0)) for step in ladder.descend(-1.0)[1]),
        columns={"peptides": np.bincount(counted, minlength=len(taken_at)), "c": taken_at},
        diagnostics={"steps": [ladder.describe(step) for step in steps]},
    )


@plot(
    "Proteins",
    "PROVALT's counts against the score threshold",
    "Groups with at least c peptides at or above the threshold, together with those accepted "
    "at a higher c, entrapment included. Dots mark each chosen threshold.",
    "The fewer peptides a group has, the higher they must score, and each dot comes before "
    "the decoys climb.",
)
def provalt(account: Account) -> Drawing:
    from decoyflow.presentation import style

    steps = account.found.get("steps", ())
    steps = [step for step in steps if step["curve"]["threshold"]][-_MOST_STEPS_DRAWN:]
    if all(step["threshold"] is None for step in steps):
        return "No threshold keeps the FDR within the level, for any number of peptides."
    figure, panels = style.panels(2)
    everywhere = [x for step in steps for x in step["curve"]["threshold"]]
    chosen = [step["threshold"] for step in steps if step["threshold"] is not None]
    margin = max(max(chosen) - min(chosen), (max(everywhere) - min(everywhere)) / 10) or 1.0
    for axes, kind in zip(panels, style.KINDS, strict=True):
        for step in reversed(steps):
            curve, look = step["curve"], style.line(step["peptides"] - 1)
            text = f"c = {step['peptides']}"
            axes.plot(curve["threshold"], curve[kind], drawstyle="steps-pre", label=text, **look)
            if step["threshold"] is not None:
                axes.plot(step["threshold"], step[kind], "o", c=look["color"], ms=5, clip_on=False)
        left = max(min(chosen) - margin / 2, min(everywhere) - margin / 20)
        axes.set_xlim(left, max(chosen) + margin / 2)
        axes.set_ylim(0, 1.08 * max(1, *(max(step["curve"][kind]) for step in steps)))
        style.as_counts(axes.yaxis)
        style.label(axes, "Peptide score threshold", f"{kind[:-1].title()} groups", kind.title())
    style.key(figure)
    return figure


def _table(account: Account) -> list[tuple[str, ...]]:
    rows = [("Peptides, c", "PROVALT's threshold", "Targets so far", "Decoys so far", "FDR")]
    for step in account.found["steps"]:
        threshold = "none passes" if step["threshold"] is None else decimal(step["threshold"])
        so_far = count(step["targets"]), count(step["decoys"]), percent(step["fdr"], 2)
        rows.append((count(step["peptides"]), threshold, *so_far))
    return list(rows)


def describe(account: Account) -> str:
    settings = account.settings.proteins
    return (
        f"Protein groups were accepted by PROVALT{account.cite(REFERENCE)}, with score thresholds "
        f"for {settings.provalt_max_peptides} down to 1 peptides and an FDR of "
        f"(decoys{' + 1 for each threshold' * (settings.provalt_estimator == 'plus-one')}) "
        "/ targets."
    )


# With many decoys one false protein can pass alone, and it would get a chance at every threshold.
METHOD = ProteinMethod(
    rank, describe, has_q_values=False, allows_many_decoys=False, plots=(provalt,), table=_table
)
