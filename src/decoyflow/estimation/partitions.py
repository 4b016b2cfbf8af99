"""Winners with their text cut to the distinct peptides, and the merging of such partitions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import TWIN_OF, Origin, PsmTable
from decoyflow.columnar.spool import Spool, stacked
from decoyflow.estimation.forms import first_rows, form_keys
from decoyflow.stats.arrays import Hashes, Ints

KEY = "key"
_FORM_COLUMNS = ["peptide", "sequence", "proteins", "is_decoy"]


@dataclass(frozen=True)
class Partition:
    """The winners of whole runs. Their columns `form` and `run` index `forms` and `runs`."""

    rows: Spool
    forms: pd.DataFrame  # distinct, each with its `KEY`
    runs: list[str]
    origin: Origin

    @classmethod
    def of(cls, winners: PsmTable) -> Self:
        frame, keys = winners.frame, form_keys(winners.frame)
        is_first, form = first_rows(keys)
        run, names = pd.factorize(frame["run"])
        columns = _FORM_COLUMNS + [TWIN_OF] * (TWIN_OF in frame)
        rows = frame.drop(columns=columns).assign(run=run.astype(np.int32), form=form)
        forms = frame[columns][is_first].assign(**{KEY: keys[is_first]})
        return cls(Spool([rows]), forms, list(names), winners.origin)


def _as_partition(winners: PsmTable | Partition) -> Partition:
    return Partition.of(winners) if isinstance(winners, PsmTable) else winners


class _Dictionary:
    """Numbers forms in the order in which they are first met."""

    def __init__(self) -> None:
        self.forms: list[pd.DataFrame] = []
        self._keys: Hashes = np.zeros(0, dtype=np.uint64)  # sorted
        self._numbers: Ints = np.zeros(0, dtype=np.int32)

    def numbers(self, forms: pd.DataFrame) -> Ints:
        own = forms[KEY].to_numpy()
        order = np.argsort(own)
        keys = own[order]
        at = self._keys.searchsorted(keys)
        is_known = at < len(self._keys)
        is_known[is_known] = self._keys[at[is_known]] == keys[is_known]
        numbers = np.full(len(keys), -1, dtype=np.int32)
        numbers[order[is_known]] = self._numbers[at[is_known]]
        is_new = numbers < 0
        numbers[is_new] = len(self._keys) + np.arange(np.count_nonzero(is_new))
        self.forms.append(forms[is_new])
        self._keys = np.insert(self._keys, at[~is_known], keys[~is_known])
        self._numbers = np.insert(self._numbers, at[~is_known], numbers[order[~is_known]])
        return numbers


def merge(winners: Iterable[PsmTable | Partition]) -> Partition:
    """One partition from one piece or more. Only the distinct forms need fit in memory."""
    rest = map(_as_partition, winners)
    first = [partition for partition in (next(rest), next(rest, None)) if partition]
    if len(first) == 1:
        return replace(first[0], forms=stacked([first[0].forms]))
    dictionary, origins = _Dictionary(), []
    runs: dict[str, int] = {}

    def renumbered() -> Iterator[pd.DataFrame]:
        for partition in chain((first.pop(0) for _ in range(2)), rest):
            origins.append((len(partition.rows) > 0, partition.origin))
            run = np.array([runs.setdefault(name, len(runs)) for name in partition.runs], np.int32)
            form, rows = dictionary.numbers(partition.forms), partition.rows
            del partition
            for frame in rows.frames():
                yield frame.assign(run=run[frame["run"]], form=form[frame["form"]])

    rows = Spool(renumbered())
    origin = max(origins, key=lambda entry: entry[0])[1]
    return Partition(rows, stacked(dictionary.forms), list(runs), origin)
