"""The peptides that the page lists, and the counts of all of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.report.browse.reading import FLAG, NUMBER, TEXT, WHOLE, read_targets

MOST_PEPTIDES = 150_000
COUNTS = ["peptides", "accepted_peptides", "psms", "accepted_psms"]
# What a peptide and a PSM both have. A peptide's are those of its best PSM.
SHARED = {
    **dict.fromkeys(("peptide", "proteins", "run", "spectrum", "group"), TEXT),
    **dict.fromkeys(("charge", "precursor"), WHOLE),
    **dict.fromkeys(("score", "q_value", "pep"), NUMBER),
    **dict.fromkeys(("is_contaminant", "is_entrapment"), FLAG),
}
_TYPES = SHARED | {"psms": WHOLE, "accepted_psms": WHOLE}


@dataclass(frozen=True)
class Peptides:
    """`rows` are those most worth their room first, with `passes`, and `lost` for one that a decoy
    twin kept out of peptides.tsv. `tally` has the `COUNTS` of all, for each list of proteins."""

    rows: pd.DataFrame
    tally: pd.DataFrame

    @property
    def total(self) -> int:
        return int(self.tally["peptides"].sum())

    def joined_by(self, more: pd.DataFrame) -> "Peptides":
        """With `more` after them, as far as there is room."""
        rows = pd.concat([self.rows, more[self.rows.columns]], ignore_index=True)
        tally = pd.concat([self.tally, _tally(more)]).groupby(level=0).sum()
        return Peptides(rows[:MOST_PEPTIDES], tally)


def read_peptides(path: Path, level: float) -> Peptides:
    kept: list[pd.DataFrame] = []
    tallies: list[pd.DataFrame] = []
    for frame in read_targets(path, _TYPES):
        frame = frame.assign(passes=frame["q_value"] <= level, lost=False)
        kept = [_worthiest(pd.concat([*kept, frame], ignore_index=True))]
        tallies = [pd.concat([*tallies, _tally(frame)]).groupby(level=0).sum()]
    return Peptides(kept[0], tallies[0])


def _worthiest(frame: pd.DataFrame) -> pd.DataFrame:
    """Accepted ones first: every protein's best, then every protein's second best, and so on."""
    place = frame.groupby(["passes", "proteins"], sort=False).cumcount()
    return frame.take(np.lexsort((place, ~frame["passes"]))[:MOST_PEPTIDES]).reset_index(drop=True)


def _tally(frame: pd.DataFrame) -> pd.DataFrame:
    counts = frame.assign(peptides=1, accepted_peptides=frame["passes"].astype(int))
    return counts.groupby("proteins", sort=False)[COUNTS].sum()
