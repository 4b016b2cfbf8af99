"""Fragment intensities learned from a run's own matches.

The square root of an ion's intensity is modelled as a product of factors, one for each trait of
the ion, each with its own values for each ion series. The factors are fitted in turn, each to its
Poisson optimum, and are drawn towards 1 where there is little to go on.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoyflow.evidence.fragments import LETTERS, Chains, Ions, codes_of
from decoyflow.spectra.model import offsets_of
from decoyflow.stats.arrays import Floats, Ints

# y ions are twice as strong as b, c and z are alike, and 2+ ions are a quarter of 1+.
_UNLEARNED = np.array([0.7, 1.0, 0.35, 0.5, 1.0, 1.0, 0.5, 0.5])
_SERIES = len(_UNLEARNED)
_PRIOR_IONS = 10.0
_ROUNDS = 5
_IS_BASIC = np.isin(np.arange(LETTERS), codes_of("HKR")).astype(np.int64)
_IS_ARGININE = (np.arange(LETTERS) == codes_of("R")).astype(np.int64)

_TRAIT_LEVELS = {
    "charge_and_basic_residues": 3 * 3 * 3,
    "residue_before_and_mobility": 2 * LETTERS * 2,
    "residue_after": LETTERS,
    "second_residue_before": LETTERS + 1,
    "second_residue_after": LETTERS + 1,
    "fragment_length": 17,
    "complement_length": 9,
    "charge_and_position": 3 * 10,
    "mz": 21,
}


def ion_traits(chains: Chains, ions: Ions, charge: Ints) -> list[Ints]:
    """For each trait of `_TRAIT_LEVELS`, each ion's index into its factors: 8 · level + series."""
    code, row, after, is_y = chains.code, ions.row, ions.after, ions.is_y
    starts, ends = chains.offsets[:-1], chains.offsets[1:]
    length = chains.lengths[row]
    state = (np.clip(charge, 2, 4) - 2)[row]

    basic = offsets_of(_IS_BASIC[code])
    basic_before, basic_after = basic[after] - basic[starts][row], basic[ends][row] - basic[after]
    arginines = offsets_of(_IS_ARGININE[code])
    # With no more protons than arginines, none is mobile, and acidic residues lead the cleavage.
    immobile = (charge <= arginines[ends] - arginines[starts])[row]
    marked = code + LETTERS * (chains.shift != 0)
    own_length = np.where(is_y, length - ions.bond, ions.bond)
    padded = np.append(code, LETTERS)
    levels = (
        9 * state + 3 * np.minimum(basic_before, 2) + np.minimum(basic_after, 2),
        2 * marked[after - 1] + immobile,
        code[after],
        np.where(ions.bond > 1, padded[after - 2], LETTERS),
        np.where(length - ions.bond > 1, padded[after + 1], LETTERS),
        np.minimum(own_length, 16),
        np.minimum(length - own_length, 8),
        10 * state + 10 * ions.bond // length,
        np.clip(np.nan_to_num(ions.mz) / 100, 0, 20).astype(np.int64),
    )
    return [level.astype(np.intp) * _SERIES + ions.series for level in levels]


@dataclass(frozen=True)
class IntensityModel:
    """With no `factors`, only the series of an ion matters."""

    factors: tuple[Floats, ...] = ()

    @classmethod
    def fit(cls, ions: Ions, traits: list[Ints], intensity: Floats) -> Self:
        """From the observed intensity of every ion (0 if unseen). Each peptide weighs the same."""
        root = np.sqrt(intensity)
        sizes = np.bincount(ions.row)
        total = np.bincount(ions.row, root)
        # An ion's value averages 1, which is what gives the prior its meaning.
        weight = np.where(total > 0, sizes.mean(), 0.0)
        observed = root * (weight / np.where(total > 0, total, 1))[ions.row]
        factors = [np.ones(_SERIES * levels) for levels in _TRAIT_LEVELS.values()]
        seen = [np.bincount(t, observed, len(f)) for t, f in zip(traits, factors, strict=True)]
        expected = _UNLEARNED[ions.series]
        for _ in range(_ROUNDS):
            sums = np.bincount(ions.row, expected)
            expected *= (weight / np.where(sums > 0, sums, 1))[ions.row]
            for trait, factor, sum_seen in zip(traits, factors, seen, strict=True):
                without = np.bincount(trait, expected, len(factor)) / factor
                updated = (sum_seen + _PRIOR_IONS) / (without + _PRIOR_IONS)
                expected *= (updated / factor)[trait]
                factor[:] = updated
        return cls(tuple(factors))

    def predict(self, ions: Ions, traits: list[Ints]) -> Floats:
        """The square root of each ion's intensity, up to a scale per peptide."""
        root = _UNLEARNED[ions.series]
        for trait, factor in zip(traits, self.factors, strict=False):
            root *= factor[trait]
        return root

    def to_json(self) -> dict[str, Any]:
        """Each trait's factors as a table of level by series."""
        tables = [np.round(factor, 5).reshape(-1, _SERIES).tolist() for factor in self.factors]
        return {"series": _UNLEARNED.tolist(), **dict(zip(_TRAIT_LEVELS, tables, strict=False))}
