"""Tandem mass spectra of known peptides, as from an Orbitrap.

A caricature, with the features that matter to statistics: spectra range from clean to hopeless,
repeats of a peptide resemble each other, and intensities and retention times follow the residues.
"""

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.evidence.fragments import LETTERS, Chains, codes_of, fragment_ions
from decoyflow.spectra.model import INDEX_TYPES, Spectra, offsets_of
from decoyflow.stats.arrays import Floats, Hashes, Ints
from decoyflow.stats.hashing import hash_text, mix

_GRADIENT_SECONDS = 300.0, 5400.0
_MZ_RANGE = 140.0, 1800.0
_PRECURSOR_SD_PPM, _FRAGMENT_SD_PPM = 1.5, 4.0
_ISOTOPE_ERROR_SHARE = 0.05


def _by_residue(**values: float) -> Floats:
    table = np.zeros(LETTERS)
    table[codes_of("".join(values))] = list(values.values())
    return table


# Natural logs of intensity ratios: by series (b, y, b²⁺, y²⁺), and by the residues at the bond.
_SERIES = np.array([-0.9, 0.3, -2.0, -0.9])
_BEFORE_BOND = _by_residue(
    P=-1.8, G=-1.0, S=-0.5, N=-0.4, K=-0.3, R=-0.8, D=0.6, E=0.4, V=0.7, I=0.7, L=0.7
)
_AFTER_BOND = _by_residue(P=2.0, G=0.6, S=0.4, H=0.4, V=-0.4, I=-0.4, L=-0.4, D=-0.3, E=-0.3)
_RETENTION = _by_residue(
    W=11, F=10, L=9, I=8, M=6, V=5, Y=4, P=2, A=1.5, T=1, E=1, C=0.5, N=-0.5, R=-1, H=-1.5, K=-2
)
_OXIDATION_RETENTION = -5.0


def simulate_spectra(ions: pd.DataFrame, rng: np.random.Generator) -> tuple[Spectra, Ints]:
    """One spectrum for each row of `ions` (`peptide`, `sequence`, `charge`, `quality`).

    `quality` is the log of the signal's strength: at -3 hardly an ion shows, and at 2 nearly all.
    The spectra come in order of retention time, as scans 1, 2, ..., with the row of each.
    """
    chains = Chains.parse(ions["peptide"], ions["sequence"])
    charge, quality = ions["charge"].to_numpy(), ions["quality"].to_numpy()
    keys = hash_text(ions["peptide"])
    count = len(ions)

    rt = _retention_times(chains, keys, rng)
    order = np.argsort(rt, kind="stable")
    scan_row = np.argsort(order)

    drift_ppm = rng.uniform(-2.5, 2.5) + 1.5 * (rt / _GRADIENT_SECONDS[1] - 0.5)
    error = 1 + 1e-6 * (drift_ppm + rng.normal(0, _PRECURSOR_SD_PPM, count))
    mass = chains.masses() + NEUTRON * (rng.random(count) < _ISOTOPE_ERROR_SHARE)
    precursor_mz = (mass / charge + PROTON) * error

    row, mz, intensity = _fragment_peaks(
        chains, charge, quality, mix(keys, charge.astype(np.uint64)), rng
    )
    noise_row, noise_mz, noise_intensity = _noise_peaks(mass, mz, rng)
    row = scan_row[np.concatenate([row, noise_row])]
    mz = np.concatenate([mz, noise_mz])
    mz = np.round(mz * (1 + 1e-6 * rng.normal(0, _FRAGMENT_SD_PPM, len(mz))), 4)
    intensity = np.rint(1000 * np.concatenate([intensity, noise_intensity])).astype(np.float32)
    by_mz = np.argsort(row * 10_000.0 + mz, kind="stable")

    scans = np.arange(1, count + 1).astype(str)
    index = {
        "spectrum": scans,
        "native_id": np.strings.add("scan=", scans),
        "position": np.arange(count),
        "precursor_mz": np.round(precursor_mz[order], 5),
        "charges": charge[order].astype(str),
        "rt_seconds": np.round(rt[order], 2),
    }
    offsets = offsets_of(np.bincount(row, minlength=count))
    frame = pd.DataFrame(index).astype(INDEX_TYPES)
    return Spectra(frame, offsets, mz[by_mz], intensity[by_mz], "simulated"), order


def _quirk(keys: Hashes, salt: int | Hashes) -> Floats:
    """Noise of variance 1 that a key has in every spectrum and every run."""
    halves = mix(keys, salt).view(np.uint32).reshape(-1, 2) / 2**32
    return (halves[:, 0] - halves[:, 1]) * np.sqrt(6)


def _retention_times(chains: Chains, keys: Hashes, rng: np.random.Generator) -> Floats:
    oxidized = (chains.code == codes_of("M")) & (chains.shift != 0)
    each = _RETENTION[chains.code] + _OXIDATION_RETENTION * oxidized
    retention = np.bincount(chains.owner, each, len(chains)) + 2.0 * _quirk(keys, 0)
    start, end = _GRADIENT_SECONDS
    eluted = 1 / (1 + np.exp(-(retention - 36) / 15))
    return start + (end - start) * eluted + rng.normal(0, 8, len(chains))


def _fragment_peaks(
    chains: Chains, charge: Ints, quality: Floats, keys: Hashes, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """The row, m/z and intensity of each ion that rises above the noise, whose level is 1."""
    ions = fragment_ions(chains, charge)
    along = ions.bond / chains.lengths[ions.row]
    log_intensity = (
        quality[ions.row]
        + _SERIES[ions.series]
        + _BEFORE_BOND[chains.code[ions.after - 1]]
        + _AFTER_BOND[chains.code[ions.after]]
        + 1.0
        - 6 * (along - np.where(ions.is_y, 0.4, 0.25)) ** 2
        + 0.6 * _quirk(keys[ions.row], (4 * ions.bond + ions.series).astype(np.uint64))
        + rng.normal(0, 0.3, len(along))
    )
    seen = (log_intensity > 0) & (ions.mz > _MZ_RANGE[0]) & (ions.mz < _MZ_RANGE[1])
    return ions.row[seen], ions.mz[seen], np.exp(log_intensity[seen])


def _noise_peaks(
    mass: Floats, fragment_mz: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """Peaks where the fragments of other peptides lie, so that wrong candidates match some."""
    row = np.repeat(np.arange(len(mass)), rng.integers(25, 70, len(mass)))
    ceiling = np.clip(mass[row], 2 * _MZ_RANGE[0], _MZ_RANGE[1])
    mz = rng.uniform(_MZ_RANGE[0], ceiling)
    if len(fragment_mz):
        borrowed = rng.choice(fragment_mz, len(row))
        mz = np.where(borrowed < ceiling, borrowed, mz)
    return row, mz, np.exp(rng.exponential(0.6, len(row)))
