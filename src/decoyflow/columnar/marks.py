"""Counting and finding the delimiters in a block of text."""

import numpy as np

from decoyflow.stats.arrays import Bools, Ints


class Marks:
    """The true entries of a mask, counted 64 at a time: listing them all would be far slower."""

    def __init__(self, mask: Bools) -> None:
        bits = np.packbits(mask, bitorder="little")
        self._words = np.pad(bits, (0, -len(bits) % 8)).view("<u8")
        self._totals = np.concatenate(([0], np.cumsum(np.bitwise_count(self._words), dtype=int)))

    def before(self, places: Ints) -> Ints:
        """How many marks precede each place."""
        word, bit = np.divmod(places, 64)
        below = (np.uint64(1) << bit.astype(np.uint64)) - np.uint64(1)
        return self._totals[word] + np.bitwise_count(self._words[word] & below)

    def places(self, numbers: Ints) -> Ints:
        """Where the marks with these numbers are, counting from 0."""
        word = np.searchsorted(self._totals, numbers, side="right") - 1
        bits = np.unpackbits(self._words[word].view(np.uint8), bitorder="little").reshape(-1, 64)
        passed = bits.cumsum(axis=1, dtype=np.uint8) > (numbers - self._totals[word])[:, None]
        return word * 64 + passed.argmax(axis=1)
