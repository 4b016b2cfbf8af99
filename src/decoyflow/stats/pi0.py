"""π0, the share of false targets in a list that did not compete with its decoys."""

import numpy as np

from decoyflow.stats.arrays import Floats

_LAMBDAS = np.linspace(0.005, 0.5, 100)
_BOOTSTRAPS = 200


def estimate_pi0(target: Floats, decoy: Floats, seed: int) -> float:
    """Storey's (2002) estimate, in (0, 1]; 1 if a list is empty.

    π0(λ) = #{p ≥ λ} / (n_T (1 − λ)), at the λ with the least bootstrap mean squared error against
    the smallest π0(λ). Each λ moves to a p-value that a decoy attains, so that ties do no harm.
    """
    if not len(target) or not len(decoy):
        return 1.0
    target, decoy = np.sort(target), np.sort(decoy)
    cuts = np.unique(decoy[((1 - _LAMBDAS) * len(decoy)).astype(np.int64)])
    null_share = decoy.searchsorted(cuts, "right") / len(decoy)
    below = target.searchsorted(cuts, "right")
    estimates = np.maximum(below, 1) / (len(target) * null_share)

    shares = np.diff(below, prepend=0, append=len(target)) / len(target)
    draws = np.random.default_rng(seed).multinomial(len(target), shares, _BOOTSTRAPS)
    resampled = draws.cumsum(axis=1)[:, :-1] / (len(target) * null_share)
    error = ((resampled - estimates.min()) ** 2).mean(axis=0)
    return float(min(estimates[np.argmin(error)], 1.0))
