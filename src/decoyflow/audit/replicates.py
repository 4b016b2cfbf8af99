"""The entrapment test over replicates: searches of the same spectra with fresh entrapments.

Each estimate is a mean over the replicates, and so a weighted sum over the accepted entrapments.
Those that share a spectrum or a sequence are one event, in however many replicates. So the limits
narrow only as far as the spectra allow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NotRequired, Self, TypedDict

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import MARGIN, Entrapment, finding, verdict_of
from decoyflow.audit.limits import gamma_quantile
from decoyflow.audit.trapped import Hits, hits_of, targets_of
from decoyflow.config.database import MOST_REPLICATES
from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import LEVELS, percent, plural
from decoyflow.proteins.outcome import Outcome, at_level
from decoyflow.stats.arrays import Floats, Ints

WIDER = 0.05
_RISK = 0.05
_APART = ("event", "replicate")
_COUNTS = ("originals", "entrapments")
_ESTIMATES = ("lower_bound", "combined", "paired")


class Tested(TypedDict):
    test: Entrapment
    hits: Hits


class Replicate(TypedDict):
    """What is kept of one replicate, as JSON."""

    method: str  # the one used
    runs: list[str]
    decoy_ratio: float
    lists: list[dict[str, Tested]]  # by level: at the stated FDR, then at `WIDER` if that differs


class Replicated(Entrapment):
    """The two counts are sums over the replicates; the estimates and the curve are means."""

    replicates: int
    more_replicates: int | None  # that would decide, at these estimates; None if no number would
    by_replicate: dict[str, list[object]]  # the counts and the estimates
    at_5_percent: NotRequired["Replicated"]


def replicate_of(outcome: Outcome, *, wider: bool = True) -> Replicate:
    """From the outcome of a search with entrapment."""
    settings, lists = outcome.experiment.settings, []
    ratio = outcome.experiment.entrapment_ratio(Notes(quiet=True))
    for level in dict.fromkeys([settings.fdr, *[WIDER] * wider]):
        own = outcome if level == settings.fdr else at_level(outcome, level)
        tests = {name: targets_of(own, name).audit(level, ratio, settings.seed) for name in LEVELS}
        lists.append(
            {
                name: Tested(test=test, hits=hits_of(own, name, paired=test["paired"] is not None))
                for name, test in tests.items()
            }
        )
    runs = outcome.matches.runs["run"].tolist()
    return Replicate(method=outcome.used, runs=runs, decoy_ratio=settings.decoy_ratio, lists=lists)


def audit_replicates(replicates: Sequence[Replicate]) -> dict[str, Replicated]:
    """The verdict of each level."""
    decoy_ratio = min(replicate["decoy_ratio"] for replicate in replicates)
    stated, *wider = (
        _at_one_fdr(lists, decoy_ratio)
        for lists in zip(*(replicate["lists"] for replicate in replicates), strict=True)
    )
    for name, found in wider[0].items() if wider else ():
        stated[name]["at_5_percent"] = found
    return stated


def _at_one_fdr(lists: Sequence[dict[str, Tested]], decoy_ratio: float) -> dict[str, Replicated]:
    hits = pd.concat(
        pd.DataFrame(own[name]["hits"]).assign(level=name, replicate=number)
        for number, own in enumerate(lists)
        for name in LEVELS
    )
    hits["event"] = _events(hits)
    sizes = {name: sum(_size(own[name]["test"]) for own in lists) for name in LEVELS}
    repeats = {"psms": max(sizes["psms"] / max(sizes["peptides"], 1), 1.0)}
    return {
        name: _pooled(
            [own[name]["test"] for own in lists],
            hits[hits["level"] == name],
            repeats.get(name, 1.0),
            decoy_ratio,
        )
        for name in LEVELS
    }


def _size(test: Entrapment) -> int:
    return test["originals"] + test["entrapments"]


def _events(hits: pd.DataFrame) -> Ints:
    """One code for all the hits that shared spectra and sequences join."""
    spectra = hits.groupby(["run", "spectrum"]).ngroup().to_numpy()
    sequences = pd.factorize(hits["sequence"].astype("str").str.replace("I", "L"))[0]
    event, before = sequences, None
    while before is None or (event != before).any():
        before = event
        for link in (spectra, sequences):
            least = np.full(len(event), len(event))
            np.minimum.at(least, link, event)
            event = least[link]
    return event


@dataclass(frozen=True)
class _Mean:
    """An estimate over `count` replicates, and the two parts of its variance."""

    value: float
    within: float  # from the events, each replicate's taken apart
    across: float  # from their return in other replicates
    unseen: float  # what one more event would add
    count: int

    @classmethod
    def of(cls, hits: pd.DataFrame, weights: Floats, unseen: float, count: int) -> Self:
        apart = pd.Series(weights).groupby([hits[key].to_numpy() for key in _APART]).sum()
        whole = apart.groupby(level=0).sum()
        within = float(apart @ apart)
        return cls(float(weights.sum()), within, float(whole @ whole) - within, unseen, count)

    def over(self, count: int) -> Self:
        """As `count` replicates like these would give it."""
        share = self.count / count
        pairs = (1 - 1 / count) / (1 - 1 / self.count) if self.count > 1 else 1.0
        return replace(
            self,
            within=self.within * share,
            across=self.across * pairs,
            unseen=self.unseen * share,
            count=count,
        )

    def low(self, ratio: float, decoy_ratio: float) -> float:
        """The limit that can accuse allows for the scatter of the threshold, which decoys set.

        The originals' decoys may be the same in every replicate, so their part does not shrink.
        """
        trapped = ratio / (1 + ratio)
        scatter = self.within * trapped / decoy_ratio * (1 + (self.count - 1) * (1 - trapped))
        return min(gamma_quantile(self.value, self.within + self.across + scatter, _RISK), 1.0)

    def high(self) -> float:
        variance = self.within + self.across
        extra = (variance + self.unseen**2) / (self.value + self.unseen)
        return gamma_quantile(self.value + extra, variance + extra**2, 1 - _RISK)


def _pooled(
    tests: Sequence[Entrapment], hits: pd.DataFrame, repeats: float, decoy_ratio: float
) -> Replicated:
    """`repeats` is the number of rows that an entrapment not yet seen would bring."""
    level, count = tests[0]["level"], len(tests)
    sizes, ratios = np.array([_size(t) for t in tests]), np.array([t["ratio"] for t in tests])
    ratio, total, replicate = float(ratios.mean()), int(sizes.sum()), hits["replicate"].to_numpy()
    weights = {"lower_bound": (np.ones(len(hits)), 1.0)}
    weights["combined"] = (1 + 1 / ratios)[replicate], 1 + 1 / ratio
    if _is_paired(tests):
        weights["paired"] = hits["paired"].to_numpy(float), 3.0
    means = {
        name: _Mean.of(hits, own / sizes[replicate] / count, one * repeats / max(total, 1), count)
        for name, (own, one) in weights.items()
    }
    # An empty list is 0% false, but vouches for no other.
    stretch = count / max(int(np.count_nonzero(sizes)), 1)

    def limits(count: int) -> dict[str, list[float]]:
        found = {name: mean.over(count) for name, mean in means.items()}
        return {
            name: [mean.low(ratio, decoy_ratio), min(stretch * mean.high(), 1.0)]
            for name, mean in found.items()
        }

    def span(count: int) -> tuple[float, float]:
        found = limits(count)
        return found.pop("lower_bound")[0], min(high for _, high in found.values())

    verdict, more = verdict_of(level, *span(count)), None
    seen = f"Over {plural(count, 'replicate')}, {len(hits):,} of {total:,} discoveries are "
    reason = finding(f"{seen}entrapments", level, *span(count), "are expected to be")
    if not total:
        verdict = "inconclusive"
        reason = (
            f"No replicate accepted anything at {percent(level)}, so there is nothing to check."
        )
    elif verdict != "inconclusive":
        more = 0
    else:
        larger = range(count + 1, MOST_REPLICATES + 1)
        more = next((n - count for n in larger if verdict_of(level, *span(n)) != verdict), None)
        upper = min(mean.value for name, mean in means.items() if name != "lower_bound")
        reason += f" {_advice(count, more, is_high=upper > (1 + MARGIN) / 2 * level)}"
    return Replicated(
        level=level,
        ratio=ratio,
        originals=total - len(hits),
        entrapments=len(hits),
        lower_bound=means["lower_bound"].value,
        combined=means["combined"].value,
        paired=means["paired"].value if "paired" in means else None,
        limits={"paired": None, **limits(count)},
        verdict=verdict,
        reason=reason,
        curve=_mean_curve(tests),
        replicates=count,
        more_replicates=more,
        by_replicate={key: [dict(t)[key] for t in tests] for key in (*_COUNTS, *_ESTIMATES)},
    )


def _is_paired(tests: Sequence[Entrapment]) -> bool:
    """A replicate in which no entrapment matched at all knows no pairs, and needs none."""
    known = [test["paired"] is not None for test in tests]
    return any(known) and all(k or not t["entrapments"] for k, t in zip(known, tests, strict=True))


def _advice(count: int, more: int | None, *, is_high: bool) -> str:
    if more:
        return (
            f"If the estimates stay as they are, {plural(more, 'more replicate')} would decide: "
            f"--audit {count + more}."
        )
    why = f"At these estimates, {MOST_REPLICATES} replicates would not decide."
    if is_high:
        return f"{why} The error may be too high, which a larger --entrapment-ratio would show."
    return f"{why} More spectra would help."


def _mean_curve(tests: Sequence[Entrapment]) -> dict[str, list[float] | None]:
    q = tests[0]["curve"]["q"] or []
    curve: dict[str, list[float] | None] = {"q": q}
    for key in ("discoveries", *_ESTIMATES):
        own = [test["curve"][key] or [0.0] * len(q) for test in tests]
        curve[key] = np.mean(own, axis=0).tolist()
    return curve | ({} if _is_paired(tests) else {"paired": None})
