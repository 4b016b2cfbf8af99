"""The distinct peptides of an experiment, each with one label and one list of proteins."""

import numpy as np
import pandas as pd

from decoyflow.chemistry.proforma import strip
from decoyflow.columnar.links import run_starts, split_lists
from decoyflow.columnar.psms import TWIN_OF
from decoyflow.database.drawn import as_targets, as_twins, twin_numbers
from decoyflow.database.mapping import map_sequences
from decoyflow.database.model import Database
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Hashes, Ints
from decoyflow.stats.hashing import hash_text, mix, sequence_keys


def form_keys(frame: pd.DataFrame) -> Hashes:
    """One key for each (peptide, proteins, label), as the engine gave them."""
    keys = mix(hash_text(frame["peptide"]), hash_text(frame["proteins"]))
    return mix(keys, frame["is_decoy"].to_numpy().astype(np.uint64))


def number(keys: Hashes) -> tuple[Ints, Ints]:
    """A row for each distinct key, and each row's code. Codes follow the keys' values."""
    order = np.argsort(keys)
    is_first = run_starts(keys[order])
    codes = np.empty(len(keys), dtype=np.int32)
    codes[order] = np.cumsum(is_first, dtype=np.int32) - 1
    return order[is_first], codes


def first_rows(keys: Hashes) -> tuple[Bools, Ints]:
    """Marks one row for each distinct key, and gives each row its key's place among the marked."""
    rows, codes = number(keys)
    is_marked = np.zeros(len(keys), dtype=bool)
    is_marked[rows] = True
    return is_marked, (np.cumsum(is_marked, dtype=np.int32) - 1)[rows][codes]


def settle(
    forms: pd.DataFrame, experiment: Experiment, decoy_tag: str, notes: Notes
) -> pd.DataFrame:
    """Give `forms` (peptide, sequence, proteins, is_decoy) their final proteins and flags.

    Adds `code`, equal for peptides that differ only in I and L; `is_entrapment`;
    `is_contaminant`; and, where twins are known, `pair` and `entrapment_pair`.
    """
    called_decoy = forms["is_decoy"].to_numpy()
    databases, searched = list(experiment.databases.values()), experiment.search is not None
    if TWIN_OF in forms:
        forms = _as_their_targets(forms, databases, notes)
    else:
        forms = map_sequences(forms, databases, notes, searched=searched, decoy_tag=decoy_tag)
    relabelled = forms["sequence"][called_decoy & ~forms["is_decoy"]].nunique()
    if relabelled and not forms["is_decoy"].any():
        raise DecoyflowError(
            f"All {relabelled:,} decoy peptides also occur as targets, so no FDR can be estimated. "
            "Check that the search had true decoys, and that --decoy-tag marks those of the FASTA."
        )
    if relabelled and "decoys-in-targets" not in notes.codes():
        notes.info(
            "relabelled", f"{relabelled:,} decoy peptides also occur as targets, and count as such."
        )
    forms["code"] = number(sequence_keys(forms["peptide"]))[1]
    forms["is_entrapment"], forms["is_contaminant"] = flags(forms, experiment)
    return _with_pairs(forms, experiment) if databases else forms


def _as_their_targets(forms: pd.DataFrame, databases: list[Database], notes: Notes) -> pd.DataFrame:
    """Give each drawn decoy its target's place in the twins of its proteins, and a `pair`."""
    target = forms[TWIN_OF].where(forms["is_decoy"], forms["peptide"])
    proteins = as_targets(forms["proteins"])
    targets = pd.DataFrame({"sequence": strip(target), "proteins": proteins, "is_decoy": False})
    mapped = map_sequences(targets, databases, notes, searched=True)
    mapped["proteins"] = as_twins(mapped["proteins"], twin_numbers(forms["proteins"]))
    placed = {name: mapped[name] for name in mapped.columns.drop(["sequence", "is_decoy"])}
    return forms.assign(**placed, pair=sequence_keys(target))


def flags(forms: pd.DataFrame, experiment: Experiment) -> tuple[Bools, Bools]:
    """Targets that only entrapment explains, and targets that no wanted protein explains."""
    is_target = ~forms["is_decoy"].to_numpy()
    if not experiment.databases and not experiment.has_entrapment:
        return np.zeros_like(is_target), np.zeros_like(is_target)
    links, protein = split_lists(forms["proteins"])
    trap, contaminant = np.zeros((2, len(protein)), dtype=bool)
    if tag := experiment.settings.entrapment_tag:
        trap |= protein.str.contains(tag, regex=False).to_numpy()
    for database in experiment.databases.values():
        known = database.proteins
        trap |= protein.isin(known["id"][known["is_entrapment"]]).to_numpy()
        contaminant |= protein.isin(known["id"][known["is_contaminant"]]).to_numpy()
    is_real = links.where(~trap[links.right]).counts() > 0
    is_wanted = links.where(~(trap | contaminant)[links.right]).counts() > 0
    return is_target & ~is_real & (links.counts() > 0), is_target & is_real & ~is_wanted


def _with_pairs(forms: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    from decoyflow.database.twins import pair_keys, twin_sequences

    twin = pd.Series("", index=forms.index, dtype="str")
    for database in experiment.databases.values():
        twin = twin.mask(twin == "", twin_sequences(database, forms["sequence"], forms["proteins"]))
    for column, flag in (("pair", "is_decoy"), ("entrapment_pair", "is_entrapment")):
        own = twin.where(forms[flag], "")
        if (own != "").any():
            forms[column] = pair_keys(forms["peptide"], forms["sequence"], own)
    return forms
