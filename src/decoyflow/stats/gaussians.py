"""Full-covariance Gaussian mixtures, by EM from k-means. Points are columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoyflow.stats.arrays import Floats

_FLOOR = 0.01  # added to each variance, so that no component collapses onto tied values
_MOST_COMPONENTS = 8
_POINTS_PER_PARAMETER = 5
_MAX_STEPS = 200
_TOLERANCE = 2e-4  # in mean log-likelihood


@dataclass(frozen=True)
class Mixture:
    """K weights, K × d means and K × d × d covariances."""

    weights: Floats
    means: Floats
    covariances: Floats

    def log_density(self, points: Floats, *, one_sided: bool = False) -> Floats:
        """Natural log of the density. A point's result does not depend on the other points.

        `one_sided` makes it never rise with the last coordinate: in each component, a value below
        that coordinate's conditional mean counts as the mean.
        """
        parts = np.empty((len(self.weights), points.shape[1]))
        for part, weight, mean, covariance in zip(
            parts, self.weights, self.means, self.covariances, strict=True
        ):
            whiten = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
            part[:] = np.log(weight * whiten.diagonal().prod()) - len(mean) / 2 * np.log(2 * np.pi)
            whitened = project(whiten, points - mean[:, None])
            if one_sided:
                np.maximum(whitened[-1], 0.0, out=whitened[-1])
            for row in whitened:
                part -= row * row / 2
        greatest = parts.max(axis=0)
        return greatest + np.log(sum(np.exp(part - greatest) for part in parts))

    def to_json(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(*(np.array(stored[name]) for name in ("weights", "means", "covariances")))


def project(matrix: Floats, points: Floats) -> Floats:
    """``matrix @ points``, rounded alike for every point, so that equal points stay equal."""
    result = np.zeros((len(matrix), points.shape[1]))
    for row, source in zip(*np.nonzero(matrix), strict=True):
        result[row] += matrix[row, source] * points[source]
    return result


def fit_mixture(points: Floats, rng: np.random.Generator) -> tuple[Mixture, bool]:
    """A mixture for standardized points, and whether EM converged.

    It starts at 2 components, and adds one for as long as that raises the log-likelihood by 1%.
    With too few points for 2, it is a single Gaussian.
    """
    size, count = points.shape
    parameters = (size + 1) * (size + 2) // 2
    most = int(np.clip(count // (_POINTS_PER_PARAMETER * parameters), 1, _MOST_COMPONENTS))
    best, likelihood, converged = _em(points, min(2, most), rng)
    for components in range(3, most + 1):
        larger, reached, done = _em(points, components, rng)
        if reached - likelihood < 0.01 * abs(likelihood):
            break
        best, likelihood, converged = larger, reached, done
    return best, converged


def _k_means(points: Floats, components: int, rng: np.random.Generator) -> Floats:
    """Memberships, 0 or 1, after k-means++ and ten of Lloyd's steps."""
    centres = points[:, rng.integers(points.shape[1], size=1)].T
    distance = np.full(points.shape[1], np.inf)
    while len(centres) < components:
        distance = np.minimum(distance, ((points - centres[-1][:, None]) ** 2).sum(axis=0) + 1e-12)
        chosen = rng.choice(len(distance), p=distance / distance.sum())
        centres = np.vstack([centres, points[:, chosen]])
    for _ in range(10):
        nearness = centres @ points - (centres**2).sum(axis=1, keepdims=True) / 2
        members = (nearness == nearness.max(axis=0)).astype(np.float64)
        centres = members @ points.T / np.maximum(members.sum(axis=1, keepdims=True), 1)
    return members / members.sum(axis=0)


def _em(points: Floats, components: int, rng: np.random.Generator) -> tuple[Mixture, float, bool]:
    """The mixture, its mean log-likelihood, and whether that stopped rising.

    With the points' products of degree 0 to 2 at hand, each half step is one matrix product.
    """
    size, count = points.shape
    upper = np.triu_indices(size)
    terms = np.vstack([np.ones(count), points, points[upper[0]] * points[upper[1]]])
    members, before = _k_means(points, components, rng), -np.inf
    for _ in range(_MAX_STEPS):
        sums = members @ terms.T
        sums = sums[sums[:, 0] > 1e-6]
        moments = sums / sums[:, :1]
        means = moments[:, 1 : size + 1]
        covariances = np.empty((len(sums), size, size))
        covariances[:, *upper] = covariances[:, *upper[::-1]] = moments[:, size + 1 :]
        covariances += _FLOOR * np.eye(size) - means[:, :, None] * means[:, None, :]
        mixture = Mixture(sums[:, 0] / sums[:, 0].sum(), means, covariances)

        precisions = np.linalg.inv(covariances)
        linear = np.einsum("kij,kj->ki", precisions, means)
        spread = np.linalg.slogdet(2 * np.pi * covariances)[1] + (linear * means).sum(axis=1)
        quadratic = -(precisions * (1 - np.eye(size) / 2))[:, *upper]
        members = np.column_stack([np.log(mixture.weights) - spread / 2, linear, quadratic]) @ terms
        greatest = members.max(axis=0)
        members = np.exp(np.maximum(members - greatest, -60.0))
        total = members.sum(axis=0)
        members /= total
        likelihood = float(np.mean(greatest + np.log(total)))
        if likelihood - before < _TOLERANCE:
            return mixture, likelihood, True
        before = likelihood
    return mixture, likelihood, False
