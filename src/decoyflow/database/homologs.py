"""Proteins that resemble those known to be in a sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from decoyflow.database.digest import peptide_hashes, peptide_spans, windows
from decoyflow.database.residues import Hasher, blocks, distinct, extents, pack, within
from decoyflow.io.errors import DecoyflowError, suggest


def homologs(
    database_proteins: pd.DataFrame, true_ids: Iterable[str], k: int = 8, *, min_shared: int = 1
) -> list[str]:
    """The sorted ids of other proteins that share `min_shared` distinct k-mers with the true ones.

    The table needs the columns id and sequence. Rows flagged `is_decoy` are never homologs.
    I and L are one residue.
    """
    ids, true = database_proteins["id"], set(true_ids)
    if missing := sorted(true - set(ids.tolist())):
        hint = suggest(missing[0], ids.tolist())
        raise DecoyflowError(
            f"{len(missing):,} true protein(s), such as '{missing[0]}', are not in the database. "
            + (hint if hint.endswith("?") else "An id is the header's whole first word.")
        )
    is_true, rule = ids.isin(true), windows(k)
    known = distinct(peptide_hashes(pack(database_proteins["sequence"][is_true]), rule))
    others = database_proteins[~(is_true | database_proteins.get("is_decoy", False))]
    firsts, _ = extents(others["sequence"])
    shared = np.zeros(len(others), dtype=np.int64)
    for offset, block in blocks(pack(others["sequence"])):
        for starts, ends in peptide_spans(block, rule):
            hashes = Hasher(block)(starts, ends)
            hit = within(hashes, known)
            rows = np.searchsorted(firsts, starts[hit] + offset, "right") - 1
            pairs = pd.DataFrame({"row": rows, "hash": hashes[hit]}).drop_duplicates()
            np.add.at(shared, pairs["row"].to_numpy(), 1)
    return sorted(others["id"][shared >= min_shared].tolist())
