"""The best PSMs of the listed peptides."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from decoyflow.chemistry.masses import NEUTRON
from decoyflow.columnar.text import arrow_text
from decoyflow.report.browse.peptides import MOST_PEPTIDES, SHARED, Peptides
from decoyflow.report.browse.reading import NUMBER, TEXT, read_targets
from decoyflow.stats.arrays import Ints

MOST_PSMS = 250_000
MOST_READ = 10_000_000
_MOST_EACH = 500
_MOST_ISOTOPES = 3
_TYPES = SHARED | dict.fromkeys(("exp_mass", "calc_mass", "rt_seconds"), NUMBER) | {"engines": TEXT}


@dataclass(frozen=True)
class Psms:
    """`rows` has every peptide's best first, then every second best, and so on. `owner` is the
    row of their peptide in `peptides`, which has gained those that lost to their twins."""

    rows: pd.DataFrame
    peptides: Peptides
    is_whole: bool  # whether psms.tsv was read to its end


def read_psms(path: Path, peptides: Peptides, level: float) -> Psms:
    keys, most = _keys(peptides.rows), _quota(peptides.rows["psms"].to_numpy())
    has_all = len(keys) == peptides.total
    seen = np.zeros(len(keys) + 1, dtype=np.int64)  # the last serves the -1 of unlisted peptides
    kept, unlisted, read = [], [], 0
    for frame in read_targets(path, _TYPES):
        owner = pc.index_in(arrow_text(_keys(frame)), arrow_text(keys)).fill_null(-1).to_numpy()
        place = seen[owner] + pd.Series(owner).groupby(owner).cumcount().to_numpy()
        frame = frame.assign(owner=owner, place=place, passes=frame["q_value"] <= level)
        np.add.at(seen, owner, 1)
        kept.append(frame[(owner >= 0) & (place < most)])
        unlisted.append(frame[(owner < 0) & (place < MOST_PSMS) & has_all])
        if (read := read + len(frame)) >= MOST_READ:
            break
    rest = pd.concat(unlisted, ignore_index=True)
    by_peptide = rest.groupby(_keys(rest), sort=False)
    rest = rest.assign(owner=len(keys) + by_peptide.ngroup(), place=by_peptide.cumcount())
    lost = rest.assign(
        psms=by_peptide["passes"].transform("size"),
        accepted_psms=by_peptide["passes"].transform("sum"),
    )[rest["place"] == 0].assign(passes=False, lost=True, q_value=np.nan, pep=np.nan)
    rest = rest[(rest["place"] < most) & (rest["owner"] < MOST_PEPTIDES)]
    rows = pd.concat([*kept, rest], ignore_index=True)
    rows = rows.take(np.lexsort((rows["owner"], rows["place"])))
    return Psms(_with_errors(rows), peptides.joined_by(lost), read < MOST_READ)


def _keys(frame: pd.DataFrame) -> pd.Series:
    """Peptides that differ only in I and L are one."""
    return frame["peptide"].str.replace("I", "L", regex=False)


def _quota(counts: Ints) -> int:
    """The most PSMs that each peptide may keep."""
    beyond = len(counts) - np.cumsum(np.bincount(np.minimum(counts, _MOST_EACH), minlength=1))
    fits = np.cumsum(beyond) <= MOST_PSMS
    return _MOST_EACH if fits.all() else max(int(fits.sum()), 1)


def _with_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The precursor's error, from the nearest isotope peak."""
    excess = rows["exp_mass"] - rows["calc_mass"]
    isotope = (excess / NEUTRON).round()
    isotope = isotope.where(isotope.abs() <= _MOST_ISOTOPES, 0).astype(int)
    error = 1e6 * (excess - isotope * NEUTRON) / rows["calc_mass"].where(rows["calc_mass"] > 0)
    return rows.assign(isotope=isotope, error_ppm=error)
