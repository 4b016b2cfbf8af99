"""The calibration database: random residues, less every peptide that the sample may hold."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from decoyflow.database.collect import Paths, as_paths
from decoyflow.database.fasta import fasta_output, read_fasta
from decoyflow.database.frequencies import ResidueSource, frequencies_of, read_frequencies
from decoyflow.database.patterns import Patterns, exclusion_spans
from decoyflow.database.residues import Text, covered, pack
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Ints

MAX_FRAGMENT = 5_000

_CHUNK = 2**18
# "random_" would read as a decoy tag, and these proteins are searched as targets.
_HEADER = np.frombuffer(b">RND000000000000\n", dtype=np.uint8)
_DIGITS = 12
_HEAVY_LOSS = 0.5


def write_random_database(
    out: Path,
    residues: int,
    *,
    exclude: Paths = (),
    min_length: int = 5,
    frequencies: str | Path = "robinson",
    seed: int,
    notes: Notes,
    progress: Callable[[int], object] | None = None,
) -> dict[str, int | str]:
    """Draw `residues` residues, delete the peptides of `exclude`, and write what is left.

    Afterwards no tryptic peptide of `exclude` with `min_length` or more residues occurs in `out`.
    `frequencies` is "robinson", "targets" (those of `exclude`) or a table's path. `progress` is
    called with the number of residues drawn so far. Memory does not grow with `residues`.
    """
    residues, paths = int(residues), as_paths(exclude)
    if not 1 <= residues < 10**_DIGITS:
        raise DecoyflowError(f"Cannot draw {residues:,} residues. Ask for 1 to 10^{_DIGITS}.")
    if min_length < 1:
        raise DecoyflowError(f"The least peptide length is {min_length}. Ask for 1 or more.")
    text = pack([entry for path in paths for entry in read_fasta(path, notes)["sequence"].tolist()])
    if str(frequencies).casefold() != "targets":
        shares = read_frequencies(frequencies)
    elif paths:
        shares = frequencies_of(text)
    else:
        raise DecoyflowError(
            "The frequencies of the targets need proteins to exclude. Give these, or use robinson."
        )
    patterns = Patterns(text, *exclusion_spans(text, min_length))

    kept = proteins = 0
    with fasta_output(out) as stream:
        for letters, lengths in _fragments(
            ResidueSource(shares, seed), residues, patterns, progress
        ):
            stream.write(_records(letters, lengths, proteins + 1).data)
            kept, proteins = kept + len(letters), proteins + len(lengths)
        if not kept:
            raise DecoyflowError(
                "No residue is left once the excluded peptides are deleted. Raise the least "
                "peptide length, or draw more residues."
            )
    removed = residues - kept
    notes.info(
        "random-database",
        f"{out.name}: kept {kept:,} residues in {proteins:,} proteins, and removed {removed:,}.",
    )
    if removed > _HEAVY_LOSS * residues:
        notes.warn(
            "random-database-depleted",
            f"{out.name}: the excluded peptides took {removed / residues:.0%} of the residues, so "
            "the rest is in short fragments with other frequencies.",
            "Raise the least peptide length to the shortest that is searched.",
        )
    return {
        "residues_drawn": residues,
        "residues_kept": kept,
        "residues_removed": removed,
        "proteins": proteins,
        "min_length": min_length,
        "frequencies": str(frequencies),
        "seed": seed,
    }


def _fragments(
    source: ResidueSource,
    residues: int,
    patterns: Patterns,
    progress: Callable[[int], object] | None,
) -> Iterator[tuple[Text, Ints]]:
    """Batches of finished fragments: their residues, joined, and their lengths.

    The end of each chunk is held back, as a pattern may still reach into it, and with it the
    fragment that is still open. So the fragments do not depend on the size of a chunk.
    """
    held, held_deleted = np.empty(0, dtype=np.uint8), np.empty(0, dtype=bool)
    drawn = 0
    while drawn < residues:
        count = min(max(_CHUNK, patterns.longest), residues - drawn)
        drawn += count
        letters = np.r_[held, source.draw(count)]
        deleted = np.zeros(len(letters), dtype=bool)
        if patterns.longest:
            deleted = covered(len(letters), *patterns.find(letters))
        deleted[: len(held)] |= held_deleted
        settled = len(letters) if drawn == residues else max(0, len(letters) - patterns.longest)
        starts, ends = _runs(~deleted[:settled])
        if drawn < residues and len(ends) and ends[-1] == settled:
            settled, starts, ends = int(starts[-1]), starts[:-1], ends[:-1]
        yield letters[:settled][~deleted[:settled]], ends - starts
        held, held_deleted = letters[settled:], deleted[settled:]
        if progress:
            progress(drawn)


def _runs(kept: Bools) -> tuple[Ints, Ints]:
    """The runs of kept positions, each split after every `MAX_FRAGMENT`."""
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    parts = -((starts - ends) // MAX_FRAGMENT)
    part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    starts = np.repeat(starts, parts) + part * MAX_FRAGMENT
    return starts, np.minimum(starts + MAX_FRAGMENT, np.repeat(ends, parts))


def _records(letters: Text, lengths: Ints, first_number: int) -> Text:
    """FASTA text with one line per sequence and ids that count up."""
    headers = np.tile(_HEADER, (len(lengths), 1))
    numbers = first_number + np.arange(len(lengths))
    for place in range(len(str(first_number + len(lengths)))):
        numbers, digits = np.divmod(numbers, 10)
        headers[:, -2 - place] = digits + ord("0")
    sizes = np.column_stack(np.broadcast_arrays(len(_HEADER), lengths, 1)).ravel()
    role = np.repeat(np.tile(np.arange(3, dtype=np.uint8), len(lengths)), sizes)
    records = np.full(len(role), ord("\n"), dtype=np.uint8)
    records[role == 0] = headers.ravel()
    records[role == 1] = letters
    return records
