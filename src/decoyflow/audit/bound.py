"""A 95% upper bound on the false share of the very lists that were accepted, from decoys alone."""

import math

import numpy as np

from decoyflow.database.model import ratios_agree
from decoyflow.estimation.estimates import Estimates
from decoyflow.proteins.outcome import Outcome
from decoyflow.registry.methods import METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.stats.arrays import Ints
from decoyflow.stats.band import most_false

_RISK = 0.05
_WORTH_SAYING = 1.5  # spectra to a wrong peptide
# The bound or None; and why it is missing or widened, as the end of a sentence, or "".
Bound = tuple[float | None, str]


def false_share_bound(
    targets: Ints,
    decoys: Ints,
    *,
    winners: int,
    level: float,
    ratio: float,
    repeats: float = 1.0,
) -> float:
    """From the `targets` and `decoys` that pass in each group. The largest has `winners` rows.

    The groups share the risk. Where false rows come `repeats` at a time, so many count as one.
    """
    reach = math.floor(level * (winners + 1) / (level + 1 / ratio) / repeats)
    counted = np.ceil(decoys / repeats).astype(np.int64)
    false = most_false(counted, most_decoys=reach, ratio=ratio, risk=_RISK / len(targets))
    return float(np.minimum(repeats * false, targets).sum() / targets.sum())


def bounds_of(outcome: Outcome) -> dict[str, Bound]:
    """By level. Entrapments count as accepted, so it holds with them or without."""
    found = {name: _of_matches(outcome, name, own) for name, own in outcome.levels.items()}
    return found | ({"proteins": _of_proteins(outcome)} if outcome.proteins else {})


def _ratio(outcome: Outcome) -> float:
    """As the decoys were counted, unless the database holds clearly fewer."""
    experiment = outcome.experiment
    used, measured = experiment.settings.decoy_ratio, experiment.measured("decoy_ratio")
    return min(used, measured) if measured and not ratios_agree(measured, used) else used


def _of_matches(outcome: Outcome, name: str, estimates: Estimates) -> Bound:
    level, census = outcome.experiment.settings.fdr, outcome.totals[name]
    if not census.passing_targets.any():
        return None, "none is accepted"
    if not METHODS[outcome.used].counts_decoys:
        return None, f"`{outcome.used}` does not count decoys"
    if not estimates.competed:
        return None, "targets and decoys did not compete"
    repeats, remark = 1.0, ""
    if name == "psms":
        if "repeated-spectra" in outcome.notes.codes():
            return None, "too many spectra share a wrong peptide"
        repeats = outcome.wrong_repeats
        if repeats >= _WORTH_SAYING:
            remark = f"a wrong peptide typically has {repeats:.1f} spectra"
    if len(estimates.groups.names) > 1:
        census = estimates.census(level, estimates.groups.of, len(estimates.groups.names))
    sizes = census.targets + census.decoys
    if (groups := np.count_nonzero(sizes)) > 1:
        remark += " and " * bool(remark) + f"each of {groups:,} groups has its own threshold"
    bound = false_share_bound(
        census.passing_targets[sizes > 0],
        census.passing_decoys[sizes > 0],
        winners=int(sizes.max()),
        level=level,
        ratio=_ratio(outcome),
        repeats=repeats,
    )
    return bound, remark


def _of_proteins(outcome: Outcome) -> Bound:
    method, result = next(iter(outcome.proteins.items()))
    counts = result.diagnostics
    if not counts["accepted"]:
        return None, "none is accepted"
    if not PROTEIN_METHODS[method].counts_decoys:
        return None, f"`{method}` does not count the decoys of one ranking"
    targets, decoys = np.array([counts["accepted"]]), np.array([counts["decoys"]])
    winners, level = len(result.table), counts["level"]
    bound = false_share_bound(targets, decoys, winners=winners, level=level, ratio=_ratio(outcome))
    return bound, ""
