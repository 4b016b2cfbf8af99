"""The decoy proteins of a search with many decoys for each target, which are in no database.

Twin k of a protein has twin k of each of its peptides, and the id ``DECOY_<k>_<id>``.
"""

import pandas as pd

from decoyflow.database.model import DECOY_PREFIX


def as_twins(proteins: pd.Series, twin: pd.Series) -> pd.Series:
    """Each `;`-joined list of ids as that of their twins number `twin`; 0 leaves it as it is."""
    prefixes = [f"{DECOY_PREFIX}{number}_" if number else "" for number in twin.tolist()]
    named = [
        prefix + ids.replace(";", f";{prefix}")
        for prefix, ids in zip(prefixes, proteins.tolist(), strict=True)
    ]
    return pd.Series(named, index=proteins.index, dtype="str")


def twin_numbers(proteins: pd.Series) -> pd.Series:
    """Which twins each list names; 0 for targets."""
    return proteins.str.extract(rf"^{DECOY_PREFIX}(\d+)_")[0].fillna("0").astype(int)


def as_targets(proteins: pd.Series) -> pd.Series:
    """Undoes `as_twins`."""
    return proteins.str.replace(rf"(^|;){DECOY_PREFIX}\d+_", r"\1", regex=True)
