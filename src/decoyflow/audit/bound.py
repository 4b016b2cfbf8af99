"""A 95% upper bound on the false share of the very lists that were accepted, from decoys alone."""

import math

import numpy as np

from decoyflow.database.model import ratios_agree
from decoyflow.estimation.levels import Estimates
from decoyflow.proteins.outcome import Outcome
from decoyflow.registry.methods import METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.stats.arrays import Ints
from decoyflow.stats.band import most_false
from decoyflow.stats.fdr import typical_repeats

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
    level, is_decoy = outcome.experiment.settings.fdr, estimates.is_decoy
    passes = estimates.q_value <= level
    if not (passes & ~is_decoy).any():
        return None, "none is accepted"
    if not METHODS[outcome.used].counts_decoys:
        return None, f"`{outcome.used}` does not count decoys"
    if not estimates.competed:
        return None, "targets and decoys did not compete"
    repeats, remark = 1.0, ""
    if name == "psms":
        if "repeated-spectra" in outcome.notes.codes():
            return None, "too many spectra share a wrong peptide"
        code = outcome.matches.of_form("code", estimates.rows)
        repeats = typical_repeats(code, estimates.ranking, is_decoy, (passes & is_decoy).sum())
        if repeats >= _WORTH_SAYING:
            remark = f"a wrong peptide typically has {repeats:.1f} spectra"
    groups = [(passes[at], is_decoy[at]) for _, at in estimates.groups.split(estimates.rows)]
    if len(groups) > 1:
        remark += " and " * bool(remark) + f"each of {len(groups):,} groups has its own threshold"
    bound = false_share_bound(
        np.array([(passing & ~decoy).sum() for passing, decoy in groups]),
        np.array([(passing & decoy).sum() for passing, decoy in groups]),
        winners=max(len(decoy) for _, decoy in groups),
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
