"""The engine `builtin`, as planning sees it."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

from decoyflow.config.search import ION_SETS, SearchSettings
from decoyflow.engines.shared.base import Engine, Searcher, Task
from decoyflow.engines.shared.sites import Sites
from decoyflow.engines.shared.size import Forms
from decoyflow.io.errors import DecoyflowError
from decoyflow.registry import About

if TYPE_CHECKING:
    import pandas as pd

ABOUT = About("decoyflow's own engine")

_VERSION = "version 1"  # of the score: raise it when the same search would give other scores
_LONGEST = 255  # a position in a peptide is one byte
_BYTES_PER_FORM, _BYTES_PER_RESIDUE = 110, 12  # at the peak of sorting them
_OTHER_MB = 700  # Python, the compiler, and one run's spectra and matches
_DEFAULT_MB = 7000  # a larger database is split, unless the user grants more memory


class Builtin(Engine):
    batch = True
    ion_sets = ION_SETS
    score = ("significance", "none")
    draws_decoys = True
    max_cuts = None

    def version(self) -> str:
        if self.options.path:
            raise DecoyflowError(
                "The engine builtin runs inside decoyflow and has no path. "
                "Remove engine_options.builtin.path."
            )
        return _VERSION

    def mappings(self, search: SearchSettings) -> list[str]:
        if search.max_length > _LONGEST:
            self.refuse(f"peptides of over {_LONGEST} residues (search.max_length)")
        sites = Sites(search)
        for some in sites.fixed, sites.variable:
            on_i, on_l = ({(s.mass, s.position) for s in some if s.residue == r} for r in "IL")
            if on_i != on_l:
                self.refuse("a modification of only one of I and L, which it takes for one residue")
        return []

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return _OTHER_MB + min(ceil(residues * _bytes_per_residue(search) / 2**20), _DEFAULT_MB)

    def shard_residues(self, memory_mb: int, search: SearchSettings) -> int:
        free_mb = max(memory_mb - _OTHER_MB, memory_mb // 4)
        return ceil(free_mb * 2**20 / _bytes_per_residue(search))

    def open(self, task: Task) -> Searcher:
        from decoyflow.engines.builtin.searcher import BuiltinSearcher

        return BuiltinSearcher(task)

    def final_scores(self, frame: pd.DataFrame, search: SearchSettings) -> pd.Series:
        from decoyflow.engines.builtin.significance import significance

        return significance(frame, search)


def _bytes_per_residue(search: SearchSettings) -> float:
    forms = Forms(search)
    counts = forms.by_length(forms.typical_density).values()
    per_residue = max(counts, default=0.0) if search.specificity == "uncut" else sum(counts)
    return _BYTES_PER_RESIDUE + _BYTES_PER_FORM * per_residue
