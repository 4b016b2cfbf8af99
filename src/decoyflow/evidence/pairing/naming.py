"""Which spectrum each id of a result means, in whichever way it names them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.readers.ids import extract, spectrum_ids
from decoyflow.spectra.model import offsets_of
from decoyflow.spectra.records import scan_in
from decoyflow.stats.arrays import Bools, Floats, Ints

BY_NAME, BY_TIME = "scan number or title", "time and precursor"
# What the readers add to an id that stands for several precursors or times.
SUFFIX = r"(?:@[\d.e+-]+s?)+$"
_NUMBERED = r"(?i)^(?:(?:index|query|spectrum)\s*[=:]\s*)?(?P<number>\d{1,15})$"
_REACH = 3.5  # m/z: an engine may choose another isotope, or a neighbour in the window
_SAME_DA, _SAME_SHARE = 0.02, 50e-6
_SECONDS = 1.0


def charges_of(mass: Floats, charge: Ints, mz: Floats) -> Ints:
    """`charge`, or where that is 0, the one that brings `mass` nearest to `mz`."""
    implied = np.clip(np.rint(np.nan_to_num(mass / (mz - PROTON), nan=2)), 1, 8)
    return np.where(charge > 0, charge, implied).astype(np.int64)


def is_same(mass: Floats, charge: Ints, mz: Floats) -> Bools:
    """Whether a neutral mass is that of a precursor, but for the choice of isotope."""
    excess = (mz - PROTON) * charges_of(mass, charge, mz) - mass
    excess -= np.clip(np.rint(excess / NEUTRON), -3, 3) * NEUTRON
    return np.abs(excess) <= _SAME_DA + _SAME_SHARE * mass


@dataclass(frozen=True)
class Found:
    """The spectra of some matches, if their ids are read in one `way`.

    `spectra` is indexed by id. It has the spectrum's `row` (-1 if there is none), the m/z that the
    match `claimed`, and whether this is `near` the precursor, the `same`, and `timed` alike.
    """

    way: str
    spectra: pd.DataFrame

    @property
    def merit(self) -> float:
        return float(self.spectra[["near", "same", "timed"]].to_numpy().sum() / len(self.spectra))


class Catalogue:
    """The names under which one file's spectra may be known.

    It is asked with *claims*: rows of `id`, `charge`, `mass` and `seconds`, any number for an id.
    """

    def __init__(self, index: pd.DataFrame) -> None:
        self.index = index
        self.mz, self._seconds = index["precursor_mz"].to_numpy(), index["rt_seconds"].to_numpy()
        self._low = np.fmin(self.mz, index["isolation_lower"].to_numpy()) - _REACH
        self._high = np.fmax(self.mz, index["isolation_upper"].to_numpy()) + _REACH
        native = index["native_id"]
        names = [index["spectrum"], native, native.map(scan_in)]
        names += [index["spectrum"].str.replace(r"^(\d+)_\d+$", r"\1", regex=True)]
        names += [spectrum_ids(native)] if len(index) else []
        keys = pd.concat(names).astype("str").rename("key").rename_axis("row").reset_index()
        self._names = keys[keys["key"] != ""].drop_duplicates()
        position, rank = index["position"].to_numpy(), np.arange(len(index))
        self._numbers = {
            "index from 0": position,
            "index from 1": position + 1,
            "index among the MS2 spectra from 0": rank,
            "index among the MS2 spectra from 1": rank + 1,
        }

    def best(self, claims: pd.DataFrame) -> Found:
        """In the way that fits best; among equals, the plainest."""
        ways = [BY_NAME, *self._numbers]
        # A bare number that fits in no way is a wrong pairing, and not one to be mended.
        if not claims["id"].str.fullmatch(rf"\d+(?:{SUFFIX})?").all():
            ways.append(BY_TIME)
        readings = []
        for way in ways:
            readings.append(self.find(claims, way))
            if readings[-1].spectra[["same", "timed"]].all(axis=None):
                break
        return max(readings, key=lambda found: found.merit)

    def find(self, claims: pd.DataFrame, way: str) -> Found:
        """Where an id could be that of several spectra, the precursor and the time decide."""
        claim, row = self._candidates(claims, way)
        mass, charge, seconds = (claims[n].to_numpy()[claim] for n in ("mass", "charge", "seconds"))
        claimed = mass / charges_of(mass, charge, self.mz[row]) + PROTON
        late = np.abs(seconds - self._seconds[row])
        pairs = pd.DataFrame(
            {
                "id": claims["id"].array.take(claim),
                "near": (claimed >= self._low[row]) & (claimed <= self._high[row]),
                "same": is_same(mass, charge, self.mz[row]),
                "timed": late <= _SECONDS,
                "gap": np.abs(claimed - self.mz[row]) + np.nan_to_num(late) / 100,
                "row": row,
                "claimed": claimed,
            }
        )
        pairs = pairs[pairs["same"]] if way == BY_TIME else pairs
        keys = ["near", "same", "timed", "gap", "row"]
        best = pairs.sort_values(keys, ascending=[False] * 3 + [True] * 2).drop_duplicates("id")
        best = best.set_index("id").reindex(claims["id"].unique())
        flags = {name: best[name].eq(True) for name in keys[:3]}
        return Found(way, best.assign(**flags, row=best["row"].fillna(-1).astype(np.int64)))

    def _candidates(self, claims: pd.DataFrame, way: str) -> tuple[Ints, Ints]:
        """Each pair of a claim and a spectrum that it may mean."""
        if way == BY_TIME:
            order = np.argsort(self._seconds, kind="stable")
            times, seconds = self._seconds[order], claims["seconds"].to_numpy()
            first = times.searchsorted(seconds - _SECONDS)
            counts = times.searchsorted(seconds + _SECONDS, "right") - first
            counts[np.isnan(seconds)] = 0
            claim = np.repeat(np.arange(len(claims)), counts)
            return claim, order[np.arange(len(claim)) + (first - offsets_of(counts)[:-1])[claim]]
        names = claims["id"].str.replace(SUFFIX, "", regex=True).reset_index(drop=True)
        if way == BY_NAME:
            both = names.rename("key").rename_axis("claim").reset_index().merge(self._names)
            return both["claim"].to_numpy(), both["row"].to_numpy()
        number = extract(names, _NUMBERED)["number"].fillna("-1").astype(np.int64)
        row = pd.Index(self._numbers[way]).get_indexer(pd.Index(number))
        return np.flatnonzero(row >= 0), row[row >= 0]
