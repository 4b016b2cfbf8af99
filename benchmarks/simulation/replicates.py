"""Entrapment replicates of one simulated experiment.

All have the same spectra, and the same matches to the originals and to the originals' decoys, as
with peptide-reversed decoys. The matches to entrapments, and to their decoys, are fresh in each.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.simulation.psms import _draw_sample, _Sample, _search, _tabulate
from benchmarks.simulation.scenario import Scenario
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.stats.arrays import Floats

_DEPTH = 6


def simulate_replicates(
    *, spectra: int, replicates: int, seed: int, prone: float = 0.0, **knobs: Any
) -> Iterator[tuple[PsmTable, pd.DataFrame]]:
    """Each replicate's best match of each spectrum, and the truth about it.

    A share `prone` of the analytes give chance scores that are 4 higher, in every replicate.
    """
    scenario, rng = Scenario(**knobs, delta=False), np.random.default_rng(seed)
    sample = _draw_sample(scenario, rng, spectra)
    lift = 4.0 * (rng.random(spectra) < prone)[sample.analyte]
    origin = Origin(engine="simulated", score_name="score", decoy_tag="DECOY_")
    shared = _best(scenario, rng, sample, lift, fresh=False)
    for _ in range(replicates):
        fresh = _best(scenario, rng, sample, lift, fresh=True)
        wins = fresh[0]["score"] > shared[0]["score"]
        frame, truth = (
            pd.concat([old[~wins], new[wins]], ignore_index=True)
            for old, new in zip(shared, fresh, strict=True)
        )
        yield PsmTable(frame, origin), truth


def _best(
    scenario: Scenario, rng: np.random.Generator, sample: _Sample, lift: Floats, *, fresh: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each spectrum's best match in one part of the database: a search, less the other part."""
    peptide, score = _search(scenario, rng, sample, _DEPTH, 1 - 1 / (1 + scenario.decoy_ratio))
    score[:, 1:] += lift[:, None]
    is_own = (peptide // 2 >= sample.pool.peptides) == fresh
    is_own[:, 0] = not fresh
    score[~is_own] -= 20
    rows, slot = np.arange(len(score)), score.argmax(axis=1)
    best = {"peptide": peptide[rows, slot], "correct": slot == 0, "score": score[rows, slot]}
    return _tabulate(scenario, rng, sample, pd.DataFrame({"spectrum": rows, **best}), scale=1.0)
