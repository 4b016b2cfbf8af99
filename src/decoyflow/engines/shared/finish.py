"""From an engine's candidates to a run's PSM table."""

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import COLUMNS, OPTIONAL
from decoyflow.engines.shared.candidates import best
from decoyflow.engines.shared.queries import Queries

# The lead over the next match: the engine's own measure of it, else a difference of scores.
DELTA = "delta_next"


def _with_deltas(frame: pd.DataFrame) -> pd.DataFrame:
    """Add the lead over the next peptide (I and L being alike), and the gap to the best.

    The rows come best first. A spectrum's last match leads by its score, if that is positive.
    """
    forms = frame[["row", "score"]].assign(form=frame["peptide"].str.replace("I", "L"))
    group = forms.groupby(["row", "form"], sort=False).ngroup().to_numpy()
    firsts = forms.drop_duplicates(["row", "form"])
    following = firsts.groupby("row")["score"].shift(-1).fillna(firsts["score"].clip(upper=0.0))
    return frame.assign(
        **{DELTA: frame["score"] - following.to_numpy()[group]},
        delta_best=frame.groupby("row")["score"].transform("max") - frame["score"],
    )


def finish(frame: pd.DataFrame, queries: Queries, run: str, count: int) -> pd.DataFrame:
    """The `count` best matches of each spectrum over all its charges, under our ids."""
    frame = frame.assign(row=queries.row[frame["query"].to_numpy()])
    if DELTA not in frame:
        frame = _with_deltas(best(frame, "row", len(frame)))
    frame = best(frame, "row", count)
    spectra = queries.spectra.index.iloc[frame["row"].to_numpy()].reset_index(drop=True)
    frame = frame.assign(
        run=pd.Series(run, index=frame.index, dtype="str"),
        spectrum=spectra["spectrum"],
        charge=queries.charge[frame["query"].to_numpy()].astype(np.int16),
        rt_seconds=spectra["rt_seconds"],
    ).drop(columns=["row", "query"])
    features = [name for name in frame.columns if name not in COLUMNS + OPTIONAL]
    return frame[[*COLUMNS, *OPTIONAL, *features]]
