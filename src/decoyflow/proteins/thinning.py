"""Few enough points, with few enough digits, to store for a plot."""

import numpy as np

from decoyflow.stats.arrays import Floats, Ints


def evenly(size: int, most: int = 150) -> Ints:
    """Up to `most` evenly spaced places among `size`, the first and last included."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def dense_at_start(size: int, most: int = 300) -> Ints:
    """Up to `most` places among `size` that serve a linear and a logarithmic axis alike."""
    if size <= most:
        return np.arange(size)
    logarithmic = np.geomspace(1, size, most // 2).round().astype(int) - 1
    return np.union1d(evenly(size, most // 2), logarithmic)


def short(values: Floats) -> list[float]:
    """Six significant digits."""
    return [float(f"{value:.6g}") for value in values.tolist()]
