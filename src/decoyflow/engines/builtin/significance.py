"""A match's final score: about minus the log of the number of chance matches as good as it.

It is made from a run's matches without their labels, and a target's twins have its mass and its
traits, so they gain and lose with it.
"""

import numpy as np
import pandas as pd

from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.stats.arrays import Floats, Ints

_TRAITS = ("isotope_error", "missed_cleavages", "variable_modifications")
_PRIOR = 4  # matches' worth of belief that a trait tells nothing
_CHANCE_SHARE = 0.25
_FEWEST = 5
_TILTS = np.geomspace(0.1, 12, 40)
_NARROWEST = 0.02  # of the tolerance
_STRAYS = 0.05  # the share of correct matches whose precursor may lie anywhere in the window


def surprise(xcorr: Floats, bonds: Ints, query: Ints, tallies: Ints, values: Floats) -> Floats:
    """-ln p of each `xcorr`, were it the sum of `bonds` draws from its query's tally of `values`.

    This is the saddlepoint approximation, which holds far into the tail: for a sparse spectrum,
    whose shuffles mostly score 0, as for a dense one.
    """
    counts = tallies + (values == 1.0)  # so that a peak which no shuffle met is not impossible
    share = counts / counts.sum(axis=1, keepdims=True)
    log_moments = np.log(np.einsum("qv,tv->tq", share, np.exp(np.outer(_TILTS, values))))
    rate = np.full(len(xcorr), -np.inf)
    for tilt, log_moment in zip(_TILTS, log_moments, strict=True):
        np.maximum(rate, tilt * xcorr - bonds * log_moment[query], out=rate)
    return rate + np.log(4 + 4 * np.pi * rate.clip(0)) / 2


def significance(frame: pd.DataFrame, search: SearchSettings) -> pd.Series:
    """`frame` has the matches of all shards and parts, with -ln p as their `score`."""
    width, unit = parse_tolerance(search.precursor_tolerance)
    frame = frame.assign(
        score=frame["score"] - np.log(frame["scored_candidates"]),
        error=frame["precursor_ppm"] / width * (1 if unit == "ppm" else frame["calc_mass"] / 1e6),
    )
    best, score = _confident(frame), frame["score"]
    if len(best) < _FEWEST:
        return score
    centre = best["error"].median()
    spread = max((best["error"] - centre).abs().median(), _NARROWEST)
    cauchy = 1 / (np.pi * spread * (1 + ((frame["error"] - centre) / spread) ** 2))
    score = score + np.log(_STRAYS + (1 - _STRAYS) * 2 * cauchy)
    for trait in _TRAITS:
        usual = frame[trait].value_counts(normalize=True)
        seen = best[trait].value_counts().reindex(usual.index, fill_value=0)
        score = score + frame[trait].map(np.log((seen / usual + _PRIOR) / (len(best) + _PRIOR)))
    return score


def _confident(frame: pd.DataFrame) -> pd.DataFrame:
    """The best matches, one for each peptide mass, as far down as few are expected by chance."""
    best = frame.sort_values(["score", "query"], ascending=False).drop_duplicates("query")
    queries, best = len(best), best[~best["calc_mass"].round(4).duplicated()]
    by_chance = np.log(queries) - best["score"].to_numpy()
    passing = np.flatnonzero(by_chance <= np.log(_CHANCE_SHARE * np.arange(1, len(best) + 1)))
    return best.iloc[: passing.max(initial=-1) + 1]
