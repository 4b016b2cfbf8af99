"""Sequences drawn from a Markov chain that is fitted to the targets."""

import numpy as np

from decoyflow.database.digest import pieces
from decoyflow.database.residues import BREAK, Text, blocks
from decoyflow.stats.arrays import Ints

# A to Z are 1 to 26; 0 stands for the positions before a protein's start.
_LETTERS = 27


def markov_text(text: Text, order: int, seed: int) -> Text:
    """`text` with its breaks kept and each residue drawn given the `order` before it.

    Proteins start as the targets do, so most begin with methionine. After a context that the
    targets never continue, the next residue follows their plain frequencies.
    """
    contexts = _LETTERS**order
    counts = _transitions(text, order).reshape(contexts, _LETTERS)
    # Only the contexts that occur get a row; the last row serves all others.
    seen = counts.any(axis=1)
    row_of = np.where(seen, np.cumsum(seen) - 1, seen.sum())
    rows = np.vstack([counts[seen], counts.sum(axis=0)])
    totals, cumulative = rows.sum(axis=1), np.cumsum(rows)
    floors = np.cumsum(totals) - totals

    starts, ends = pieces(text, None)
    longest_first = np.argsort(starts - ends, kind="stable")
    starts, lengths = starts[longest_first], (ends - starts)[longest_first]
    growing = np.searchsorted(-lengths, -np.arange(lengths[0]))
    generator = np.random.default_rng(seed % 2**64)
    result, context = text.copy(), np.zeros(len(starts), dtype=np.int64)
    for position, count in enumerate(growing.tolist()):
        row = row_of[context[:count]]
        ticket = floors[row] + (generator.random(count) * totals[row]).astype(np.int64)
        letter = cumulative.searchsorted(ticket, "right") % _LETTERS
        result[starts[:count] + position] = letter + (ord("A") - 1)
        context = (context[:count] * _LETTERS + letter) % contexts
    return result


def _transitions(text: Text, order: int) -> Ints:
    """How often each (context, next letter) occurs, as digits to base 27."""
    counts = np.zeros(_LETTERS ** (order + 1), dtype=np.int64)
    for _, block in blocks(text):
        letters = np.where(block == BREAK, 0, block.astype(np.int64) - (ord("A") - 1))
        words, unbroken = letters.copy(), letters > 0
        for back in range(1, order + 1):
            earlier = np.roll(letters, back)
            unbroken &= earlier > 0
            words += unbroken * earlier * _LETTERS**back
        np.add.at(counts, words[letters > 0], 1)
    return counts
