"""Proteins without their initial methionine, which most lose in the cell.

Such a protein's start is searched as a sequence of its own. So every engine finds the same forms,
and puts the modifications of a protein's N-terminus on them.
"""

import re
from itertools import islice

import numpy as np
import pandas as pd

from decoyflow.config.search import Digestion
from decoyflow.stats.arrays import Bools
from decoyflow.stats.hashing import hash_text


def are_clipped(proteins: pd.DataFrame) -> Bools:
    """Which proteins are also searched without their first residue.

    A target is if that is M. A decoy or an entrapment need not start as its twin does, and is if
    its twin is. Of the decoys that have no twin, the same share is as of the other proteins.
    """
    is_decoy = proteins["is_decoy"].to_numpy(bool)
    clipped = proteins["sequence"].str.startswith("M").to_numpy(bool, copy=True)
    twin = pd.Index(proteins["id"]).get_indexer(pd.Index(proteins["twin"]))
    for derived in (twin >= 0) & ~is_decoy, (twin >= 0) & is_decoy:
        clipped[derived] = clipped[twin[derived]]
    alone = np.flatnonzero(is_decoy & (twin < 0))
    if len(alone) and not is_decoy.all():
        alone = alone[np.lexsort((hash_text(proteins["sequence"].iloc[alone]), ~clipped[alone]))]
        clipped[alone] = np.arange(len(alone)) < round(clipped[~is_decoy].mean() * len(alone))
    return clipped


def clipped_start(sequence: str, digestion: Digestion, *, whole: bool = False) -> str:
    """`sequence` from its second residue, as far as a peptide from there reaches, or `whole`.

    It ends at a site, so all its other peptides are the protein's too.
    """
    rest = "" if sequence.startswith("*") else sequence[1:].partition("*")[0]
    if whole:
        return rest
    if digestion.rule is None:
        return rest[: digestion.max_length]
    sites = re.compile(digestion.rule.site_pattern).finditer(rest, 1)
    last = next(islice(sites, digestion.missed_cleavages, None), None)
    return rest[: last.start()] if last else rest
