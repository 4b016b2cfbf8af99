"""Each peptide's proteins and label: from the FASTA where that treats targets and decoys alike."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from decoyflow.chemistry.enzymes import enzyme_of
from decoyflow.columnar.links import Links, run_starts, split_lists
from decoyflow.columnar.text import arrow_text
from decoyflow.database.clipping import are_clipped
from decoyflow.database.decoy_tags import has_tag, remove_tag
from decoyflow.database.model import DECOY_PREFIX, Database
from decoyflow.database.occurrences import Occurrences, find_occurrences
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Ints
from decoyflow.stats.hashing import sequence_keys

if TYPE_CHECKING:
    from decoyflow.config.search import Digestion

# Decoy proteins are those searched if they hold this share of what the targets hold of theirs.
_VERIFIED_SHARE = 0.9
# Chance puts far fewer than this share of the peptides into unrelated proteins.
_SOME_SHARE = 0.1
# Fewer peptides than this say nothing of the enzyme.
_ENOUGH_PEPTIDES = 20
# A rule describes a search when this share of the peptides found follow it.
_RULE_SHARE = 0.9
# The enzymes that finished results are tried against, beside the declared one.
_USUAL_ENZYMES = (
    *("trypsin", "trypsin/P", "Lys-C", "Lys-C/P", "Lys-N"),
    *("Arg-C", "Asp-N", "Glu-C", "chymotrypsin"),
)
# The chance that two residues of natural proteins are alike, I and L being the same.
_SAME_RESIDUE = 0.07


@dataclass(frozen=True)
class _Peptides:
    """One entry for each distinct sequence, I and L being the same."""

    sequence: pd.Series
    proteins: pd.Series
    is_decoy: Bools

    @property
    def are_listed(self) -> bool:
        """Whether the engine named proteins."""
        return bool((self.proteins != "").any())


def map_sequences(
    sequences: pd.DataFrame,
    databases: Sequence[Database],
    notes: Notes,
    *,
    searched: bool,
    decoy_tag: str = "",
) -> pd.DataFrame:
    """The rows of `sequences` (sequence, proteins, is_decoy) with their final proteins and label.

    All rows of one sequence get one list and one label; a target's list holds no decoy. With
    `databases` there are three more columns, for the first protein of the list: `start` (from 1)
    and the residues `before` and `after` (``-`` at a terminus), missing or empty where unknown.
    `searched` says that the engine searched exactly these databases, with their digestion.
    """
    codes, distinct = pd.factorize(sequence_keys(sequences["sequence"].astype("str")))
    final = _pooled(sequences, codes, len(distinct), decoy_tag)
    if databases:
        first = sequences["sequence"].astype("str")[run_starts(np.maximum.accumulate(codes))]
        folded = first.str.replace("I", "L", regex=False).reset_index(drop=True)
        peptides = _Peptides(folded, final["proteins"], final["is_decoy"].to_numpy())
        final = _mapped(peptides, databases, notes, searched, decoy_tag)
    return sequences.assign(**{name: final[name].array.take(codes) for name in final})


def _pooled(sequences: pd.DataFrame, codes: Ints, count: int, decoy_tag: str) -> pd.DataFrame:
    """For each of `count` peptides, the union of the engine's lists, and its label."""
    called_decoy = sequences["is_decoy"].to_numpy(bool)
    is_decoy = np.bincount(codes[~called_decoy], minlength=count) == 0
    rows = np.flatnonzero(called_decoy == is_decoy[codes])
    list_codes, lists = pd.factorize(sequences["proteins"], use_na_sentinel=False)
    members, ids = split_lists(pd.Series(lists))
    which, protein = members.follow(list_codes[rows])
    links = Links.of(codes[rows][which], protein, (count, len(ids)))
    if decoy_tag:
        links = without_stray_decoys(links, is_decoy, has_tag(ids, decoy_tag))
    return pd.DataFrame({"proteins": links.joined(ids), "is_decoy": is_decoy})


def without_stray_decoys(links: Links, is_decoy: Bools, is_decoy_protein: Bools) -> Links:
    """Drop the decoy proteins of each target that has a target protein."""
    stray = is_decoy_protein[links.right] & ~is_decoy[links.left]
    return links.where(~stray | (links.where(~stray).counts() == 0)[links.left])


def _mapped(
    peptides: _Peptides, databases: Sequence[Database], notes: Notes, searched: bool, tag: str
) -> pd.DataFrame:
    proteins = pd.concat([database.proteins for database in databases], ignore_index=True)
    if searched and databases[0].digestion.clips:
        proteins["clipped"] = np.concatenate([are_clipped(each.proteins) for each in databases])
    if len(databases) > 1:
        proteins = proteins.drop_duplicates(["id", "sequence"], ignore_index=True)
    fasta = ", ".join(proteins["source"][~proteins["is_decoy"]].unique()) or "the FASTA"
    found = find_occurrences(peptides.sequence, proteins["sequence"])
    _refuse_wrong_fasta(peptides, found, proteins, fasta)
    from_fasta = True
    if not (searched and proteins["is_decoy"].any()) and peptides.is_decoy.any():
        proteins, found, from_fasta = _with_searched_decoys(peptides, proteins, found, tag, notes)
    in_decoy = proteins["is_decoy"].to_numpy(bool)[found.protein]
    fit, full_fit = _fit_to_rule(found, proteins, databases[0].digestion, searched, notes)

    best = np.full((2, len(peptides.is_decoy)), -1, dtype=np.int8)
    np.maximum.at(best, (in_decoy.astype(int), found.peptide), fit)
    as_target, as_decoy = best
    # Short decoys often lie somewhere in a target by chance. Only a match that the search could
    # have made turns one into a target: anything looser would thin out the decoys alone.
    rule_known = full_fit > 0 or databases[0].digestion.specificity == "unspecific"
    searchable = rule_known & (as_target >= np.where(as_decoy >= 0, as_decoy, full_fit))
    no_accident = (as_target >= 0) & _beyond_chance(peptides.sequence, proteins)
    is_decoy = np.where(
        peptides.is_decoy, ~(searchable | no_accident), searched & (as_target < 0) & (as_decoy >= 0)
    )
    own_fit = np.where(is_decoy, as_decoy, as_target)
    alike = in_decoy == is_decoy[found.peptide]
    id_codes, ids = pd.factorize(proteins["id"], sort=True)
    fitting = found.where(alike & (fit == own_fit[found.peptide]))
    links = Links.of(fitting.peptide, id_codes[fitting.protein], (len(is_decoy), len(ids)))
    relabelled = is_decoy != peptides.is_decoy
    lists = links.joined(pd.Series(ids)).where(
        (own_fit >= 0) if from_fasta else relabelled & peptides.are_listed, peptides.proteins
    )
    _note_changes(peptides, (own_fit < 0) & (from_fasta | ~is_decoy), is_decoy, fasta, notes)

    first = (
        links.first() if from_fasta else ids.get_indexer(lists.str.replace(";.*", "", regex=True))
    )
    placed = alike & (id_codes[found.protein] == first[found.peptide])
    positions = _positions(found.where(placed), fit[placed], len(is_decoy))
    return pd.DataFrame({"proteins": lists, "is_decoy": is_decoy, **positions})


def _beyond_chance(sequences: pd.Series, proteins: pd.DataFrame) -> Bools:
    """Which sequences are too long to lie in a target protein by chance once in 1,000 times."""
    residues = proteins["sequence"].str.len()[~proteins["is_decoy"]].sum()
    shortest = np.log(1000.0 * max(residues, 1)) / -np.log(_SAME_RESIDUE)
    return sequences.str.len().to_numpy() >= shortest


def _share_found(peptides: _Peptides, found: Occurrences, kinds: Bools, decoy: bool) -> float:
    """The share of the targets (or decoys) that occur in a protein of their own kind."""
    hit = np.zeros(len(peptides.is_decoy), dtype=bool)
    hit[found.peptide[kinds[found.protein] == decoy]] = True
    hit = hit[peptides.is_decoy == decoy]
    return float(hit.mean()) if len(hit) else 1.0


def _refuse_wrong_fasta(
    peptides: _Peptides, found: Occurrences, proteins: pd.DataFrame, fasta: str
) -> None:
    share = _share_found(peptides, found, proteins["is_decoy"].to_numpy(bool), False)
    # With no lists to keep, the FASTA may be the part of the database that is of interest.
    if share < (0.5 if peptides.are_listed else _SOME_SHARE):
        total = int((~peptides.is_decoy).sum())
        raise InputError(
            fasta,
            f"{round((1 - share) * total):,} of the {total:,} target peptides are in none of its "
            "proteins, so this is probably the wrong FASTA",
            "Give every FASTA that was searched, or none to use the engine's protein lists.",
        )


def _with_searched_decoys(
    peptides: _Peptides, proteins: pd.DataFrame, found: Occurrences, tag: str, notes: Notes
) -> tuple[pd.DataFrame, Occurrences, bool]:
    """The proteins and occurrences with the decoys that were searched, and whether those exist."""
    kinds = proteins["is_decoy"].to_numpy(bool)
    of_targets = _share_found(peptides, found, kinds, False)
    if _are_the_decoys(peptides, of_targets, _share_found(peptides, found, kinds, True)):
        return proteins, found, True
    found = found.where(~kinds[found.protein])
    targets = proteins[~kinds]
    for how, sequences in _reversals(targets["sequence"]):
        rebuilt = find_occurrences(peptides.sequence, sequences)
        of_decoys = _share_found(peptides, rebuilt, np.ones(len(targets), dtype=bool), True)
        if _are_the_decoys(peptides, of_targets, of_decoys):
            notes.info(
                "decoys-rebuilt",
                f"The FASTA lacks the decoys that were searched. They are its proteins {how}, so "
                "they were rebuilt, and targets and decoys were mapped alike.",
            )
            ids = _decoy_ids(targets["id"], peptides, tag)
            decoys = pd.DataFrame({"id": ids, "is_decoy": True})
            both = pd.concat([proteins[["id", "is_decoy", "sequence"]], decoys], ignore_index=True)
            return both, found.followed_by(rebuilt, len(proteins)), True
    outcome = (
        "both keep the engine's protein lists; the FASTA gives labels, descriptions, positions "
        "and coverage"
        if peptides.are_listed
        else "neither gets proteins, and there is no protein FDR"
    )
    notes.fallback(
        "engine-protein-lists",
        "The FASTA lacks the decoys that were searched, and they are not its proteins reversed. "
        f"To treat targets and decoys alike, {outcome}.",
        "To map from the FASTA, give the one that holds the decoys.",
    )
    return proteins, found, False


def _reversals(sequences: pd.Series) -> Iterator[tuple[str, pd.Series]]:
    """The usual decoy proteins. MaxQuant swaps each K and R with the residue before it."""
    backwards = pd.Series(pc.utf8_reverse(arrow_text(sequences)), dtype="str")
    yield "reversed", backwards
    yield "reversed as by MaxQuant", backwards.str.replace("(.)([KR]+)", r"\2\1", regex=True)


def _are_the_decoys(peptides: _Peptides, of_targets: float, of_decoys: float) -> bool:
    """Whether proteins that hold these shares of the peptides treat both kinds alike.

    If the FASTA is a part of what was searched, the correct matches raise the targets' share. But
    then each decoy that is not found has a false target beside it that is not found either.
    """
    if of_decoys >= _VERIFIED_SHARE * of_targets:
        return True
    decoys, targets = peptides.is_decoy.sum(), (~peptides.is_decoy).sum()
    explained = _VERIFIED_SHARE * (1 - of_decoys) * decoys <= (1 - of_targets) * targets
    return not peptides.are_listed and of_decoys >= of_targets / 2 and explained


def _decoy_ids(ids: pd.Series, peptides: _Peptides, tag: str) -> pd.Series:
    """The engine's name for each protein's decoy, or else one with the same tag."""
    if not tag:
        return DECOY_PREFIX + ids
    _, named = split_lists(peptides.proteins[peptides.is_decoy])
    named = named[has_tag(named, tag)]
    made = tag + ids if named.str.startswith(tag).any() or named.empty else ids + tag
    known = pd.Series(named.array, index=remove_tag(named, tag).array)
    return ids.map(known[~known.index.duplicated()]).astype("str").fillna(made)


def _fit_to_rule(
    found: Occurrences, proteins: pd.DataFrame, digestion: Digestion, searched: bool, notes: Notes
) -> tuple[Ints, int]:
    """How many of the specific ends asked for each occurrence has, and how many are asked for."""
    enzyme, specificity = digestion.enzyme, digestion.specificity
    if specificity == "uncut":
        return (found.before == ord("-")).astype(np.int8) + (found.after == ord("-")), 2
    if not searched and specificity != "unspecific":
        enzyme, specificity = _rule_followed(found, enzyme, specificity)
        if (enzyme, specificity) != (digestion.enzyme, digestion.specificity):
            rule = "no enzyme" if specificity == "unspecific" else f"{enzyme} ({specificity})"
            notes.info("enzyme-inferred", f"The peptides' ends follow {rule}, and are mapped so.")
    needed = {"full": 2, "semi": 1, "unspecific": 0}[specificity]
    clipped = proteins["clipped"].to_numpy(bool) if "clipped" in proteins else None
    return np.minimum(found.specific_ends(enzyme_of(enzyme), clipped), needed), needed


def _rule_followed(found: Occurrences, enzyme: str, specificity: str) -> tuple[str, str]:
    """The enzyme and specificity that the peptides follow; the declared ones win near ties."""
    sizes = np.bincount(found.peptide)
    total = np.count_nonzero(sizes)
    if total < _ENOUGH_PEPTIDES:
        return enzyme, specificity
    ends = {name: found.specific_ends(enzyme_of(name)) for name in (*_USUAL_ENZYMES, enzyme)}
    for kind, needed in (("full", 2), ("semi", 1))[specificity == "semi" :]:
        shares = {
            name: np.count_nonzero(np.bincount(found.peptide[count >= needed])) / total
            for name, count in ends.items()
        }
        best = max(shares, key=lambda name: shares[name] + 0.005 * (name == enzyme))
        if shares[best] >= _RULE_SHARE:
            return best, kind
    return enzyme, "unspecific"


def _note_changes(
    peptides: _Peptides, unmapped: Bools, is_decoy: Bools, fasta: str, notes: Notes
) -> None:
    if unmapped.any():
        notes.warn(
            "unmapped-peptides",
            f"{unmapped.sum():,} of {len(unmapped):,} peptides ({(unmapped & is_decoy).sum():,} "
            f"of them decoys) are in no protein of {fasta}, such as "
            f"{peptides.sequence[unmapped].min()} (I read as L). They keep the engine's proteins.",
            "Give every FASTA that was searched, contaminants included.",
        )
    if count := int((peptides.is_decoy & ~is_decoy).sum()):
        notes.info(
            "decoys-in-targets",
            f"{count:,} decoy peptides are also peptides of a target protein (I read as L), and "
            "count as targets.",
        )


def _positions(found: Occurrences, fit: Ints, size: int) -> dict[str, pd.Series]:
    """The columns for each peptide's first occurrence among those that fit the rule best."""
    order = np.lexsort((found.start, -fit, found.peptide))
    found = found.where(order[run_starts(found.peptide[order])])
    start, before, after = np.zeros((3, size), dtype=np.int32)
    start[found.peptide] = found.start + 1
    before[found.peptide], after[found.peptide] = found.before, found.after
    letters = pd.array(["", *map(chr, range(1, 256))], dtype="str")
    return {
        "start": pd.Series(pd.arrays.IntegerArray(start, start == 0)),
        "before": pd.Series(letters.take(before)),
        "after": pd.Series(letters.take(after)),
    }
