"""Ion mobility, learned from a run's own matches. It gains nothing in `benchmarks.pairing`, and so
is no part of the product.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from decoyflow.evidence.features import _confident
from decoyflow.evidence.fragments import LETTERS, Chains, codes_of
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys

_CHARGES = 4  # higher ones share the line of the last
_ROUNDS = 4
# Ridge penalties: on the residues; on each charge's own line; none to speak of on the common one.
_PENALTY = np.repeat([3.0, 0.01, 1e-6], [2 * LETTERS, 2 * _CHARGES, 3])


def _design(chains: Chains, charge: Ints) -> Floats:
    """Residues, plain and modified, in ten; a line in log mass for each charge, and one for all."""
    code = np.where(chains.code == codes_of("I"), codes_of("L"), chains.code)
    width, count = len(_PENALTY), len(chains)
    cells = chains.owner * width + code + LETTERS * (chains.shift != 0)
    design = np.bincount(cells, 10 / chains.lengths[chains.owner], count * width)
    design = design.reshape(count, width).astype(float)
    size = np.log(np.maximum(chains.masses(), 1) / 1500)
    line = 2 * (LETTERS + np.minimum(charge, _CHARGES) - 1)
    design[np.arange(count), line], design[np.arange(count), line + 1] = 1, size
    design[:, -3], design[:, -2], design[:, -1] = size, np.log(charge), 1
    return design


@dataclass(frozen=True)
class MobilityModel:
    """A ridge regression of log mobility, so 1/K0 and drift times serve alike."""

    weights: Floats
    median_error: float

    @classmethod
    def fit(cls, chains: Chains, charge: Ints, mobility: Floats) -> Self:
        """Huber weights keep false matches and second conformations from pulling the fit."""
        design, target = _design(chains, charge), np.log(mobility)
        trust = np.ones(len(design))
        for _ in range(_ROUNDS):
            weighted = design.T * trust
            weights = np.linalg.solve(weighted @ design + np.diag(_PENALTY), weighted @ target)
            miss = np.abs(target - design @ weights)
            limit = max(2 * float(np.median(miss)), 1e-9)
            trust = limit / np.maximum(miss, limit)
        return cls(weights, max(float(np.median(miss)), 1e-4))

    def errors(self, chains: Chains, charge: Ints, mobility: Floats) -> Floats:
        """The distance from the prediction, in median errors."""
        # Unlike a matrix product, this sum is the same to the last bit wherever a row stands.
        predicted = (_design(chains, charge) * self.weights).sum(axis=1)
        return np.abs(np.log(mobility) - predicted) / self.median_error


def with_mobility(table, spectra, seed):
    """With the feature `mobility_error`, from the folds and examples of the other evidence."""
    frame = table.frame
    chains, charge = (
        Chains.parse(frame["peptide"], frame["sequence"]),
        frame["charge"].to_numpy(int),
    )
    mobility = spectra.index.set_index("spectrum")["mobility"][frame["spectrum"]].to_numpy()
    fold, errors = folds(sequence_keys(frame["sequence"]), seed), np.zeros(len(frame))
    examples, _ = _confident(frame, 1, seed)
    for held_out in range(FOLDS):
        own, rows = examples[fold[examples] != held_out], np.flatnonzero(fold == held_out)
        model = MobilityModel.fit(chains.take(own), charge[own], mobility[own])
        errors[rows] = model.errors(chains.take(rows), charge[rows], mobility[rows])
    return table.with_frame(frame.assign(mobility_error=np.log1p(errors)))
