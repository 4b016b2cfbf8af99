"""How many distinct searchable peptides the parts of a database hold."""

import numpy as np
import pandas as pd

from decoyflow.config.search import Digestion
from decoyflow.database.clipping import are_clipped, clipped_start
from decoyflow.database.digest import peptide_hashes
from decoyflow.database.model import Stats
from decoyflow.database.residues import count_common, distinct, pack, within
from decoyflow.stats.arrays import Hashes

# Above about this many peptides, a share of them is counted, chosen by hash.
_MAX_COUNTED = 20_000_000
_PEPTIDES_PER_RESIDUE = {"full": 0.3, "semi": 6.0, "uncut": 0.1}


def count_peptides(proteins: pd.DataFrame, digestion: Digestion) -> Stats:
    """Counts of proteins and of distinct searchable peptides, I and L being one residue."""
    is_decoy, is_entrapment = proteins["is_decoy"], proteins["is_entrapment"]
    is_target = ~is_decoy & ~is_entrapment
    residues = int(proteins["sequence"].str.len().sum())
    lengths = digestion.max_length - digestion.min_length + 1
    expected = residues * _PEPTIDES_PER_RESIDUE.get(digestion.specificity, lengths)
    share = min(1.0, _MAX_COUNTED / expected)

    clipped = are_clipped(proteins) if digestion.clips and digestion.rule else False

    def peptides(rows: pd.Series) -> Hashes:
        starts = [clipped_start(each, digestion) for each in proteins["sequence"][rows & clipped]]
        batches = peptide_hashes(pack(proteins["sequence"][rows].tolist() + starts), digestion)
        if share == 1:
            return distinct(batches)
        return distinct(batch[batch < np.uint64(share * 2**64)] for batch in batches)

    targets, entrapment, decoys = map(peptides, (is_target, is_entrapment, is_decoy))
    entrapment = entrapment[~within(entrapment, targets)]
    shared = count_common(decoys, targets) + count_common(decoys, entrapment)
    return {
        "target_proteins": int(is_target.sum()),
        "contaminant_proteins": int(proteins["is_contaminant"].sum()),
        "entrapment_proteins": int(is_entrapment.sum()),
        "decoy_proteins": int(is_decoy.sum()),
        "residues": residues,
        "target_peptides": round(len(targets) / share),
        "entrapment_peptides": round(len(entrapment) / share),
        "decoy_peptides": round((len(decoys) - shared) / share),
        "shared_peptides": round(shared / share),
        "decoy_ratio": _ratio(len(decoys) - shared, len(targets) + len(entrapment), is_decoy),
        "entrapment_ratio": _ratio(len(entrapment), len(targets), is_entrapment),
        "overlap": shared / len(decoys) if len(decoys) else 0.0,
        "counted_share": share,
    }


def _ratio(count: int, base: int, rows: pd.Series) -> float | None:
    return count / base if base and rows.any() else None
