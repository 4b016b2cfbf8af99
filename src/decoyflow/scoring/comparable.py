"""Whether two engines' matches to a run come from the same spectra and the same database.

Combining rewards agreement. If the engines had different decoys, false targets could agree and
decoys could not, and the FDR would be too low without a sign.
"""

import re
from pathlib import PureWindowsPath
from typing import NoReturn

import numpy as np
import pandas as pd

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.scoring.common_scale import Listing
from decoyflow.stats.arrays import Ints
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import mix, sequence_keys

_ENOUGH = 20  # spectra or peptides, for any verdict
_SURE = 4.75  # standard errors: one chance in a million
_CONFIDENT = 0.01
_ONE_DATABASE = (
    "Search one FASTA, decoys included (`decoyflow decoys` writes it), with every engine's own "
    "decoys off; or analyse each engine alone."
)
_ONE_FILE = "Search the same spectrum file with every engine, or analyse each engine alone."


def check_comparable(run: str, one: Listing, other: Listing, notes: Notes) -> None:
    """Raise if what `one` found shows that `other` had other spectra, proteins or decoys."""
    pair = " and ".join(sorted((one.origin.engine, other.origin.engine)))
    subject = f"{pair} cannot be combined in run {run}"
    common = one.winners[np.isin(one.spectrum[one.winners], other.spectrum)]
    if not len(common) and min(len(one.winners), len(other.winners)) >= _ENOUGH:
        ids = (listing.frame["spectrum"].min() for listing in (one, other))
        cause = "they share no spectrum, and have ids such as '{}' and '{}'".format(*ids)
        _refuse(subject, cause, _ONE_FILE)
    is_decoy = one.is_decoy[common]
    if len(common):
        confident = common[(q_values(one.score[common], is_decoy) <= _CONFIDENT) & ~is_decoy]
        if len(confident) >= _ENOUGH:
            _check_proteins(subject, one, other, confident)
            _check_peptides(subject, one, other, confident, notes)
    shares_decoys = is_decoy.any() and _check_decoys(subject, one, other, common, notes)
    names = sorted((one.origin.database, other.origin.database))
    if _are_unrelated(*names):
        cause = "they name different databases, '{}' and '{}'".format(*names)
        if not shares_decoys:
            _refuse(subject, cause, _ONE_DATABASE)
        notes.warn(
            "database-names",
            f"{pair} share their decoys, but {cause}.",
            "Make sure that these are copies of one file.",
        )


def _refuse(subject: str, cause: str, remedy: str) -> NoReturn:
    raise DecoyflowError(f"{subject}: {cause}. {remedy}")


def _are_unrelated(first: str, second: str) -> bool:
    """Engines add suffixes to a database's name, so only the part before the first dot counts."""
    stems = [PureWindowsPath(name).name.casefold().partition(".")[0] for name in (first, second)]
    is_one_fasta = all(re.fullmatch(r"[^,]*\.fa[^,]*", name, re.I) for name in (first, second))
    return is_one_fasta and stems[0] not in stems[1] and stems[1] not in stems[0]


def _check_proteins(subject: str, one: Listing, other: Listing, confident: Ints) -> None:
    named = {name for text in other.frame["proteins"].unique().tolist() for name in text.split(";")}
    peptides = one.frame[["sequence", "proteins"]].take(confident).drop_duplicates()
    foreign = [
        text for text in peptides["proteins"].tolist() if text and named.isdisjoint(text.split(";"))
    ]
    if len(foreign) >= max(_ENOUGH, len(peptides) / 4):
        example = min(foreign, key=len).partition(";")[0]
        cause = (
            f"they seem to have searched different databases, as {len(foreign):,} of "
            f"{one.origin.engine}'s {len(peptides):,} confident peptides lie in proteins that "
            f"{other.origin.engine} never names, such as '{example}'"
        )
        _refuse(subject, cause, _ONE_DATABASE)


def _check_peptides(
    subject: str, one: Listing, other: Listing, confident: Ints, notes: Notes
) -> None:
    ours, theirs = (mix(sequence_keys(it.frame["sequence"]), it.spectrum) for it in (one, other))
    agreed = confident[np.isin(ours[confident], theirs)]
    if len(agreed) < len(confident) / 10:
        cause = (
            f"they seem to number the spectra differently, as {other.origin.engine} lists only "
            f"{len(agreed):,} of {one.origin.engine}'s {len(confident):,} confident matches"
        )
        _refuse(subject, cause, _ONE_FILE)
    unlike = agreed[~np.isin(one.candidate[agreed], other.candidate)]
    if len(unlike) >= max(_ENOUGH, len(agreed) / 20):
        notes.warn(
            "modifications-differ",
            f"{other.origin.engine} gives other modifications to many sequences that "
            f"{one.origin.engine} finds too. These matches count as different peptides.",
            "Search with the same modifications, and use formats that state the fixed ones.",
        )


def _check_decoys(subject: str, one: Listing, other: Listing, common: Ints, notes: Notes) -> bool:
    """Whether the decoys are shown to be shared. Raises if they are shown not to be.

    Winners no better than the median decoy are nearly all false, so `other` should list targets
    and decoys among them equally often. The few correct targets raise the targets' share, which
    alone therefore proves only a tenfold gap. They cannot make unlisted decoys outnumber unlisted
    targets.
    """
    poor = common[one.score[common] <= np.median(one.score[common[one.is_decoy[common]]])]
    rows = pd.DataFrame(
        {
            "peptide": one.frame["peptide"].array.take(poor),
            "is_decoy": one.is_decoy[poor],
            "listed": np.isin(one.candidate[poor], other.candidate),
        }
    ).drop_duplicates()
    targets, decoys = (rows["listed"][side] for side in (~rows["is_decoy"], rows["is_decoy"]))
    if not targets.any():
        return False
    ratio, pooled = decoys.mean() / targets.mean(), rows["listed"].mean()
    if ratio >= 0.7:
        return bool(decoys.sum() >= _ENOUGH / 2)
    error = np.sqrt(pooled * (1 - pooled) * (1 / len(targets) + 1 / len(decoys)))
    if targets.mean() - decoys.mean() <= _SURE * error:
        return False
    lone_targets, lone_decoys = (~targets).sum(), (~decoys).sum()
    if ratio < 0.1 or lone_decoys - lone_targets > 3 * np.sqrt(lone_decoys + lone_targets):
        cause = (
            f"they seem to have searched different decoys, as {other.origin.engine} lists "
            f"{targets.mean():.0%} of {one.origin.engine}'s poorest targets but "
            f"{decoys.mean():.0%} of its equally poor decoys"
        )
        _refuse(subject, cause, _ONE_DATABASE)
    notes.warn(
        "decoys-agree-less",
        f"{other.origin.engine} shares {one.origin.engine}'s poor decoys less often than its poor "
        "targets. If they searched different decoys, the combined FDR is too low.",
        _ONE_DATABASE,
    )
    return False
