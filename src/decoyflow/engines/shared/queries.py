"""A run as engines see it: one numbered query for each spectrum and charge."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from decoyflow.chemistry.masses import PROTON
from decoyflow.config.search import MIN_PEAKS
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.hashing import hash_text, mix


@dataclass(frozen=True)
class Queries:
    """`row` is each query's spectrum.

    The order is a shuffle by spectrum id, so that a search that stops early shows in its results.
    """

    spectra: Spectra
    row: Ints
    charge: Ints

    def __len__(self) -> int:
        return len(self.row)

    @property
    def precursor_mz(self) -> Floats:
        return self.spectra.index["precursor_mz"].to_numpy(np.float64)[self.row]

    @property
    def mass(self) -> Floats:
        """The neutral precursor mass, in Da."""
        return (self.precursor_mz - PROTON) * self.charge

    def peaks(self, query: int) -> tuple[Floats, Floats]:
        """The m/z values and the intensities."""
        return self.spectra.peaks(self.row[query])

    def write_mgf(self, path: Path) -> None:
        """Number the queries from 1 in every way that an engine may look for."""
        seconds = self.spectra.index["rt_seconds"].to_numpy(np.float64)[self.row]
        with path.open("w", encoding="ascii") as out:
            for query, (mz, charge) in enumerate(zip(self.precursor_mz, self.charge, strict=True)):
                number = query + 1
                out.write(f"BEGIN IONS\nTITLE=spectra.{number}.{number}.{charge}\n")
                out.write(f"PEPMASS={mz:.6f}\nCHARGE={charge}+\nSCANS={number}\n")
                if np.isfinite(seconds[query]):
                    out.write(f"RTINSECONDS={seconds[query]:.3f}\n")
                peaks = np.column_stack(self.peaks(query))
                out.write("%.5f %.7g\n" * len(peaks) % tuple(peaks.ravel().tolist()))
                out.write("END IONS\n")


def make_queries(spectra: Spectra, charges: Sequence[int], max_charge: int) -> Queries:
    """Each spectrum with enough peaks, at its stated charges or else at all of `charges`."""
    index = spectra.index.reset_index(drop=True)
    stated = index["charges"].where(index["charges"] != "", ",".join(map(str, charges)))
    pairs = stated.astype(object).str.split(",").explode().astype(np.int64).reset_index()
    row, charge = pairs.drop_duplicates().to_numpy(np.int64).T
    usable = (np.diff(spectra.offsets)[row] >= MIN_PEAKS) & (charge >= 1) & (charge <= max_charge)
    row, charge = row[usable], charge[usable]
    order = np.argsort(mix(hash_text(index["spectrum"])[row], charge.astype(np.uint64)))
    return Queries(spectra, row[order], charge[order])
