"""All candidate matches with their features, as Percolator's tab-delimited input."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import chunks
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import atomic
from decoyflow.readers.scores import folded, one_hot_charge

_TEXT = pa.large_string()
_SCAN = r"0|[1-9]\d{0,8}"  # Percolator keeps scans in 32 bits
# Names that Percolator or our reader would take for something other than a feature.
_RESERVED = re.compile(
    "specid|psmid|id|label|scannr|expmass|calcmass|filename|spectrafile|rt|retentiontime|peptide"
    "|proteins?|charge|precursorcharge"
)


class _Layout:
    """What all tables must share: the columns, and numbers for spectra that have no scan."""

    def __init__(self) -> None:
        self.features: dict[str, None] = {}
        self.label_derived: set[str] = set()
        self.charges: set[int] = set()
        self.has_masses = True
        self._last_scan: dict[str, int] = defaultdict(int)
        self._unnumbered: dict[str, set[str]] = defaultdict(set)

    def include(self, table: PsmTable) -> None:
        frame = table.frame
        self.features |= dict.fromkeys(n for n in table.features if one_hot_charge(n) is None)
        self.label_derived |= set(table.origin.label_derived)
        self.charges |= set(frame["charge"].unique().tolist()) - {0}
        self.has_masses &= "exp_mass" in frame or frame.empty
        for run, spectrum in frame.groupby("run")["spectrum"]:
            is_scan = spectrum.str.fullmatch(_SCAN)
            scans = spectrum[is_scan].astype(np.int64).to_numpy()
            self._last_scan[run] = int(scans.max(initial=self._last_scan[run]))
            self._unnumbered[run].update(spectrum[~is_scan].unique())

    def scans(self, frame: pd.DataFrame) -> pd.Series:
        """The scan; other ids are numbered on from their run's last scan, in sorted order."""
        scans = frame["spectrum"].copy()
        for run, ids in frame[~scans.str.fullmatch(_SCAN)].groupby("run")["spectrum"]:
            numbers = pd.Index(sorted(self._unnumbered[run])).get_indexer(ids)
            scans.loc[ids.index] = (numbers + self._last_scan[run] + 1).astype(str)
        return scans

    def columns(self) -> dict[str, str]:
        """The PIN's name for each feature that is written."""
        kept = (name for name in self.features if name not in self.label_derived)
        names = {name: re.sub(r"\s", "_", name) for name in kept}
        return {
            n: f"feature_{v}" if _RESERVED.fullmatch(folded(v)) else v for n, v in names.items()
        }

    def header(self) -> list[str]:
        masses = ["ExpMass", "CalcMass"] * self.has_masses
        charges = [f"Charge{charge}" for charge in sorted(self.charges)]
        features = ["score", *self.columns().values(), *charges]
        return ["SpecId", "Label", "ScanNr", *masses, "FileName", *features, "Peptide", "Proteins"]


def _as_text(cells: pd.Series, separator: str = "^") -> pd.Series:
    """As in our tables, what a spreadsheet would run gets an apostrophe. A PIN has no quoting.

    A peptide needs none: `-.` starts no formula, and Percolator reads it as a protein's end.
    """
    cells = cells.str.replace(r"[\t\r\n]", " ", regex=True)
    return cells.str.replace(f'(^|{separator})([=+@"-])', r"\1'\2", regex=True)


def _filled(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Percolator takes only finite numbers, so a gap gets the median of targets and decoys."""
    values = frame[name].to_numpy(np.float64) if name in frame else np.zeros(len(frame))
    is_finite = np.isfinite(values)
    if is_finite.all():
        return values
    return np.where(is_finite, values, np.median(values[is_finite]) if is_finite.any() else 0.0)


def _lines(frame: pd.DataFrame, layout: _Layout, first_row: int) -> Iterator[bytes]:
    scan, charge = layout.scans(frame), frame["charge"].to_numpy()
    run = _as_text(frame["run"])
    serial = pd.Series(first_row + np.arange(len(frame))).astype("str")
    columns = [run + "_" + scan + "_" + frame["charge"].astype("str") + "_" + serial]
    columns += [np.where(frame["is_decoy"], -1, 1), scan]
    if layout.has_masses:
        calc_mass = frame["calc_mass"] if "calc_mass" in frame else peptide_masses(frame["peptide"])
        masses = (np.asarray(mass, np.float64) + PROTON for mass in (frame["exp_mass"], calc_mass))
        columns += [np.nan_to_num(mass.round(6)) for mass in masses]
    columns += [run, *(_filled(frame, name) for name in ("score", *layout.columns()))]
    columns += [(charge == z).astype(np.int8) for z in sorted(layout.charges)]
    proteins = _as_text(frame["proteins"].replace("", "unknown"), ";").str.replace(";", "\t")
    columns += ["-." + frame["peptide"] + ".-", proteins + "\n"]
    table = pa.Table.from_arrays(list(map(pa.array, columns)), list(map(str, range(len(columns)))))
    for rows in chunks(len(frame)):
        cells = [column.cast(_TEXT) for column in table[rows].columns]
        lines = pc.binary_join_element_wise(*cells, pa.scalar("\t", _TEXT))
        yield "".join(lines.to_pylist()).encode()


def write_pin(path: Path, tables: Iterable[PsmTable]) -> None:
    """Write `tables` as one PIN, holding one of them in memory at a time.

    Features computed from decoy labels are left out. Masses are [M+H]+, as is usual in a PIN.
    """
    layout, stored = _Layout(), []
    # The header depends on every table, so they wait on disk until it is known.
    with (
        atomic(path) as partial,
        TemporaryDirectory(prefix=".partial-", dir=partial.parent) as folder,
    ):
        for number, table in enumerate(tables):
            if not table.origin.has_peptides:
                raise DecoyflowError(
                    "Plain lists of scores have no peptides, so they cannot be written as a PIN. "
                    "Take 'pin' out of the exports."
                )
            layout.include(table)
            if len(table.frame):
                stored.append(Path(folder) / f"{number}.parquet")
                table.write(stored[-1])
        with partial.open("wb") as out:
            out.write(("\t".join(_as_text(pd.Series(layout.header()))) + "\n").encode())
            written = 0
            for file in stored:
                frame = PsmTable.read(file).frame
                out.writelines(_lines(frame, layout, written + 1))
                written += len(frame)


write = write_pin
