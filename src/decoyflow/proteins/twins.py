"""The competition between a protein group and the group of its decoy twin."""

import numpy as np
import pandas as pd

from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.hashing import hash_text, mix


def outscored_by_twin(
    proteins: pd.DataFrame, head_of: Ints, heads: Ints, score: Floats, seed: int
) -> Bools:
    """Which of the groups `heads` are dropped.

    Going down by score, a group is dropped if the twin of one of its leading proteins leads a
    group already kept. Equal scores are ordered by a coin from the seed and the head's id.
    """
    twin = proteins["twin"].to_numpy()
    row_of = np.full(len(twin) + 1, -1)  # the last entry serves the -1 of subset proteins
    row_of[heads] = np.arange(len(heads))
    decoys = np.flatnonzero(twin >= 0)
    pairs = row_of[head_of[np.stack([decoys, twin[decoys]])]]
    pairs = pairs[:, (pairs >= 0).all(axis=0)]

    coin = np.zeros(len(heads), dtype=np.uint64)
    _, same, repeats = np.unique(score, return_inverse=True, return_counts=True)
    tied = repeats[same] > 1
    contenders = proteins[["id", "is_decoy"]].iloc[heads[tied]]
    labels = contenders["is_decoy"].to_numpy().astype(np.uint64)
    coin[tied] = mix(mix(hash_text(contenders["id"]), labels), seed)
    place = np.empty(len(heads), dtype=np.int64)
    place[np.lexsort((coin, -score))] = np.arange(len(heads))

    better, worse = np.sort(place[pairs], axis=0)
    order = np.argsort(worse)
    dropped = [False] * len(heads)
    for winner, loser in zip(better[order].tolist(), worse[order].tolist(), strict=True):
        if not dropped[winner]:
            dropped[loser] = True
    return np.array(dropped, dtype=bool)[place]
