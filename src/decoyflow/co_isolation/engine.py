"""The engine `builtin`, searching a whole isolation window in place of one precursor mass."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.co_isolation.shortlist import neighbours, shortlist
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.engines.builtin import kernel
from decoyflow.engines.builtin.engine import Builtin
from decoyflow.engines.builtin.searcher import BuiltinSearcher
from decoyflow.engines.shared.base import Searcher, Task
from decoyflow.engines.shared.queries import Queries
from decoyflow.stats.arrays import Floats, Ints

_SHORTLIST = 40


class WindowEngine(Builtin):
    held_to_settings = False  # no precursor tolerance applies
    spare_matches = 1

    def open(self, task: Task) -> Searcher:
        return _WindowSearcher(task)

    def final_scores(self, frame: pd.DataFrame, search: SearchSettings) -> pd.Series:
        return frame["score"] - np.log(frame["scored_candidates"])


class _WindowSearcher(BuiltinSearcher):
    def __call__(self, queries: Queries) -> PsmTable:
        table = super().__call__(queries)
        counts = np.diff(self._slices(queries)).ravel() * (self._rules.twins + 1.0)
        return table.with_frame(table.frame.assign(scored_candidates=counts[table.frame["query"]]))

    def _masses(self, queries: Queries) -> Floats:
        """Each query's lightest and heaviest candidate. The second isotope peak may let one in."""
        ends = queries.spectra.index[["isolation_lower", "isolation_upper"]].to_numpy()
        return (ends[queries.row] - PROTON) * queries.charge[:, None] - (NEUTRON, 0)

    def _slices(self, queries: Queries) -> Ints:
        return np.searchsorted(self._digest.mass, self._masses(queries))[:, None]

    def _batch(self, queries: Queries) -> kernel.Batch:
        heaviest = np.clip(self._masses(queries)[:, 1], 0, self._digest.mass.max(initial=0))
        batch = super()._batch(queries)._replace(heaviest=heaviest, slices=self._slices(queries))
        if self._rules.twins:  # a shortlist of targets would favour them over their twins
            return batch
        best = np.zeros((len(queries), _SHORTLIST, 2), np.int64)
        fill = partial(shortlist, self._digest.peptides, self._rules, batch, slices=best)
        with ThreadPoolExecutor(self._task.threads) as pool:
            list(pool.map(fill, neighbours(batch)))
        return batch._replace(slices=best)
