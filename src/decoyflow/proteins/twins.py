"""The competition between a protein group and the groups of its decoy twins."""

from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.hashing import hash_text, mix


def outscored_by_twin(
    proteins: pd.DataFrame, head_of: Ints, heads: Ints, score: Floats, seed: int
) -> Bools:
    """Which of the groups `heads` are dropped.

    Going down by score, a group is dropped if a twin of one of its leading proteins leads a
    group already kept. Equal scores are ordered by a coin from the seed and the head's id.
    """
    coin = np.zeros(len(heads), dtype=np.uint64)
    _, same, repeats = np.unique(score, return_inverse=True, return_counts=True)
    tied = repeats[same] > 1
    contenders = proteins[["id", "is_decoy"]].iloc[heads[tied]]
    labels = contenders["is_decoy"].to_numpy().astype(np.uint64)
    coin[tied] = mix(mix(hash_text(contenders["id"]), labels), seed)
    place = np.empty(len(heads), dtype=np.int64)
    place[np.lexsort((coin, -score))] = np.arange(len(heads))

    place_of = np.full(len(proteins) + 1, -1)  # the last entry serves the -1 of subset proteins
    place_of[heads] = place
    leading = np.flatnonzero(place_of[head_of] >= 0)
    shape = len(heads), len(proteins)
    claims = Links.of(place_of[head_of[leading]], proteins["family"].to_numpy()[leading], shape)
    claims = claims.where(np.bincount(claims.right)[claims.right] > 1)
    dropped, taken = np.zeros(len(heads), dtype=bool), set[int]()
    pairs = zip(claims.left.tolist(), claims.right.tolist(), strict=True)
    for group, own in groupby(pairs, itemgetter(0)):
        families = [family for _, family in own]
        if taken.isdisjoint(families):
            taken.update(families)
        else:
            dropped[group] = True
    return dropped[place]
