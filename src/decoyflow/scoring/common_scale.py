"""One engine's matches to one run, on the scale that engines share: −log10 of a null p-value."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import Origin
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import FOLDS, folds, hash_text, mix, sequence_keys

_OWN_NULL = 100  # a charge with fewer decoys takes the null of all charges
_FEWEST = 10
_MOST_IN_TAIL = 100


@dataclass(frozen=True)
class Listing:
    """One engine's candidates for one run: a row for each spectrum and peptide, I being L."""

    origin: Origin
    frame: pd.DataFrame
    spectrum: Hashes
    candidate: Hashes  # spectrum and peptide
    winners: Ints
    winner_of_row: Ints

    @classmethod
    def of(cls, frame: pd.DataFrame, origin: Origin, seed: int) -> Self:
        """Of rows with the same candidate, the best stays, and a target before a decoy."""
        spectrum = hash_text(frame["spectrum"])
        candidate = mix(sequence_keys(frame["peptide"]), spectrum)
        score, is_decoy = frame["score"].to_numpy(), frame["is_decoy"].to_numpy()
        content = mix(hash_text(frame["peptide"]), frame["charge"].to_numpy().astype(np.uint64))
        order = np.lexsort((hash_text(frame["proteins"]), content, is_decoy, -score, candidate))
        rows = order[np.unique(candidate[order], return_index=True)[1]]
        spectrum, candidate = spectrum[rows], candidate[rows]
        winners = compete(spectrum, score[rows], is_decoy[rows], candidate, seed)
        winner_of_row = winners[pd.Index(spectrum[winners]).get_indexer(pd.Index(spectrum))]
        frame = frame.take(rows).reset_index(drop=True)
        return cls(origin, frame, spectrum, candidate, winners, winner_of_row)

    @property
    def score(self) -> Floats:
        return self.frame["score"].to_numpy(np.float64)

    @property
    def is_decoy(self) -> Bools:
        return self.frame["is_decoy"].to_numpy(bool)


def significance(listing: Listing, seed: int, notes: Notes) -> Floats:
    """−log10 p of each row, against the winning decoys of its charge in the other folds.

    A spectrum's rows all take the fold of its winner's sequence. So no decoy is judged by a null
    that holds it, and rivals of one charge are judged by one null, which keeps their order.
    """
    score, charge = listing.score, listing.frame["charge"].to_numpy()
    fold = folds(sequence_keys(listing.frame["sequence"]), seed)[listing.winner_of_row]
    decoys = listing.winners[listing.is_decoy[listing.winners]]
    others = [decoys[fold[decoys] != number] for number in range(FOLDS)]
    if min(map(len, others)) < _FEWEST:
        notes.fallback(
            "scale-without-decoys",
            f"{listing.frame['run'].iloc[0]}: {listing.origin.engine} has too few decoys for a "
            "null, so its poorer matches set the scale on which it is combined.",
            "The q-values hold; fewer matches may be accepted.",
        )
        return minus_log10_p(score, score[score <= np.median(score)])
    result = np.empty(len(score))
    for number, null in enumerate(others):
        for z in np.unique(charge[fold == number]):
            own, rows = null[charge[null] == z], (fold == number) & (charge == z)
            result[rows] = minus_log10_p(score[rows], score[own if len(own) >= _OWN_NULL else null])
    return result


def minus_log10_p(score: Floats, null: Floats) -> Floats:
    """p = (1 + D) / (1 + n), where D of the n null scores are as good; log-linear between them.

    The best quarter of them, 100 at most, give way to an exponential tail with their mean excess,
    so that matches better than every decoy do not tie.
    """
    null = np.sort(null)
    start = null[-1 - min(len(null) // 4, _MOST_IN_TAIL)]
    knots = np.unique(null[null <= start])
    log_p = np.log((1 + len(null) - null.searchsorted(knots)) / (1 + len(null)))
    excess = null[null > start] - start
    scale = excess.mean() if len(excess) else null.std() or 1.0
    return (np.maximum(score - start, 0) / scale - np.interp(score, knots, log_p)) / np.log(10)
