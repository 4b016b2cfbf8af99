"""The law of a sum of h values of −ln p drawn, with replacement, from the decoy ions."""

import numpy as np

from decoyflow.stats.arrays import Floats, Ints

_FINEST_STEP = 0.01
_MOST_STEPS = 4000
_LOG_OUTSIDE = -37.0  # the mass that a window may leave out: about the rounding of a float
_RELIABLE = 1e-10  # survivals below this drown in the rounding of the FFT
_TILTS = np.geomspace(1e-3, 30, 40)


class SumNull:
    """Exact for values rounded to `step`, by convolution on that lattice.

    Past the last sum s₀ whose survival is at least 1e-10 (for one ion, past the best decoy), ln p
    goes on like a Gamma tail: it falls by (s − s₀) / μ − (h − 1) ln(s / s₀), μ being the decoys'
    mean. So p is never 0, and stronger proteins keep their order.
    """

    def __init__(self, decoy_values: Floats) -> None:
        self.step = max(_FINEST_STEP, float(decoy_values.max()) / _MOST_STEPS)
        self._mass = np.bincount(self.in_steps(decoy_values)) / len(decoy_values)
        support = np.flatnonzero(self._mass)
        self._least, self._most = int(support[0]), int(support[-1])
        self._mean = max(float(self._mass[support] @ support), 1.0)
        self._tilts = _TILTS / self._mean
        log_mass = np.log(self._mass[support])
        self._cumulants = []
        for sign in (-1, 1):
            terms = log_mass + np.outer(sign * self._tilts, support)
            top = terms.max(axis=1)
            self._cumulants.append(top + np.log(np.exp(terms - top[:, None]).sum(axis=1)))
        self._spectra: dict[int, tuple[np.ndarray, Floats]] = {}

    def in_steps(self, values: Floats) -> Ints:
        return np.rint(values / self.step).astype(np.int64)

    def log_p(self, sums: Ints, ions: Ints) -> Floats:
        """ln of the share of sums of as many decoy ions that reach each of `sums`, in steps."""
        log_p = np.zeros(len(sums))
        order = np.argsort(ions)
        sizes, starts = np.unique(ions[order], return_index=True)
        for h, rows in zip(sizes.tolist(), np.split(order, starts)[1:], strict=True):
            low, survival = self._survival(h)
            last = low + len(survival) - 1
            inside = np.log(survival[np.clip(sums[rows], low, last) - low])
            edge = max(last / self._mean, h)
            excess = np.maximum(sums[rows] - last, 0) / self._mean
            log_p[rows] = inside - excess + (h - 1) * np.log1p(excess / edge)
        return log_p

    def _survival(self, h: int) -> tuple[int, Floats]:
        """The lowest sum worth holding, and P(sum ≥ s) from there while it is reliable."""
        # Chernoff bounds say where the mass lies, so a circular convolution can be that short.
        below, above = (((h * k - _LOG_OUTSIDE) / self._tilts).min() for k in self._cumulants)
        low, high = max(h * self._least, int(-below)), min(h * self._most, int(above) + 1)
        size = 1 << max(high - low, self._most, 1).bit_length()
        if size not in self._spectra:
            spectrum = np.fft.rfft(self._mass, size)
            self._spectra[size] = spectrum, np.abs(spectrum)
        spectrum, magnitude = self._spectra[size]
        matters = np.flatnonzero(magnitude > np.exp(1.25 * _LOG_OUTSIDE / h))
        powered = np.zeros_like(spectrum)
        powered[matters] = spectrum[matters] ** h
        mass = np.roll(np.fft.irfft(powered, size), -low)[: high - low + 1]
        survival = np.cumsum(np.maximum(mass, 0.0)[::-1])[::-1]
        return low, survival[survival >= _RELIABLE] / survival[0]
