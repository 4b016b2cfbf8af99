"""The one spelling of a modified peptide, by which engines are compared.

It is ProForma 2: ``[Acetyl]-PEPM[Oxidation]C[Carbamidomethyl]K-[Amidated]``. A tag is a Unimod name
where one is given or recognised, else a mass (``[+12.3456]``), else ``[INFO:…]`` for a mark of
unknown meaning. Tags never hold square brackets, and several on one site are sorted.
"""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from string import ascii_uppercase
from types import MappingProxyType

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry import unimod
from decoyflow.chemistry.notation import Notation
from decoyflow.chemistry.spelling import NUMBER, Shift, Shifts, spell_residue
from decoyflow.columnar.text import arrow_text

__all__ = ["Shift", "normalize", "parse", "parse_tags", "spell", "strip", "tag_mass"]

_NONE: Mapping[str, Shift] = MappingProxyType({})
_FLANK = r"[A-Za-z*_?\[\]-]"
_TAG = re.compile(r"\[([^]]*)\]")
_BATCH = 100_000


def spell(sequence: str, shifts: Iterable[tuple[int, Shift]]) -> str:
    """`sequence` with `shifts` at position 0 (N-terminus), 1 to n (residues) or n + 1 (C-terminus).

    A shift is a mass difference in Da, as precise as its digits, or a Unimod name or accession.
    A position outside the peptide is a ValueError.
    """
    at: dict[int, Shifts] = {}
    for position, shift in shifts:
        at[position] = (*at.get(position, ()), shift)
    if not at:
        return sequence
    length = len(sequence)
    if not length or min(at) < 0 or max(at) > length + 1:
        raise ValueError(f"a modification lies outside the peptide '{sequence}'")
    residues = list(sequence)
    for position in {min(max(position, 1), length) for position in at}:
        residues[position - 1] = spell_residue(
            sequence[position - 1],
            at.get(position, ()),
            at.get(0, ()) if position == 1 else None,
            at.get(length + 1, ()) if position == length else None,
        )
    return "".join(residues)


def _series(array: pa.Array, like: pd.Series, name: str) -> pd.Series:
    return pd.Series(pd.array(array, dtype="str"), index=like.index, name=name)


def _without_flanks(text: pa.Array) -> pa.Array:
    text = pc.ascii_trim_whitespace(text)
    flanked = pc.match_substring_regex(text, rf"^{_FLANK}\..*\.{_FLANK}$")
    text = pc.if_else(flanked, pc.utf8_slice_codeunits(text, 2, -2), text)
    # A protein's end may be written as no flank at all: ".PEPTIDE.K", "K.PEPTIDE.".
    odd = pc.match_substring_regex(text, rf"^\..*\.{_FLANK}$|^{_FLANK}\..*\.$|[\t\n]")
    if pc.any(odd).as_py():
        mended = pc.replace_substring_regex(text.filter(odd), r"[\t\n]", "")
        mended = pc.replace_substring_regex(mended, rf"^{_FLANK}?\.(.*)\.{_FLANK}?$", r"\1")
        text = pc.replace_with_mask(text, odd, mended)
    return text


def _is_plain(text: pa.Array) -> pa.Array:
    return pc.and_(pc.ascii_is_alpha(text), pc.ascii_is_upper(text))


def _stripped(text: pa.Array) -> pa.Array:
    tagged = pc.invert(_is_plain(text))
    bare = pc.replace_substring_regex(text.filter(tagged), r"-?\[[^\]]*\]-?", "")
    return pc.replace_with_mask(text, tagged, bare)


def normalize(
    peptides: pd.Series, *, symbols: Mapping[str, Shift] = _NONE, fixed: Mapping[str, Shift] = _NONE
) -> tuple[pd.Series, pd.Series]:
    """The canonical spelling and the bare sequence of peptides in any inline notation.

    `symbols` says what a mark means, anywhere ("*") or on one residue ("S*"). `fixed` holds the
    modifications that the notation leaves out, by residue, "N-term" or "C-term"; they are not
    added to a site that gives its total mass, or that already shows them.
    """
    text = arrow_text(peptides)
    letters = "".join(letter for letter in ascii_uppercase if letter not in fixed)
    # Most peptides need nothing but to lose their flanks.
    is_easy = pc.match_substring_regex(
        text, rf"^(?:{_FLANK}\.[{letters}]+\.{_FLANK}|[{letters}]+)$"
    )
    if set(fixed) - set(ascii_uppercase):
        is_easy = pa.repeat(False, len(text))
    sequence = pc.utf8_slice_codeunits(text, 2, -2)
    if (is_bare := pc.ascii_is_alpha(text)).true_count:
        sequence = pc.if_else(is_bare, text, sequence)
    peptide = sequence
    if is_easy.false_count:
        is_hard = pc.invert(is_easy)
        hard = text.filter(is_hard).dictionary_encode()
        spelled = _respelled(_without_flanks(hard.dictionary), Notation(symbols, fixed))
        peptide = pc.replace_with_mask(sequence, is_hard, spelled.take(hard.indices))
        sequence = pc.replace_with_mask(sequence, is_hard, _stripped(spelled).take(hard.indices))
    return _series(peptide, peptides, "peptide"), _series(sequence, peptides, "sequence")


def _respelled(text: pa.Array, notation: Notation) -> pa.Array:
    batches = (text[start : start + _BATCH].to_pylist() for start in range(0, len(text), _BATCH))
    return pa.concat_arrays([pa.array(notation.respell(batch), text.type) for batch in batches])


def strip(peptides: pd.Series) -> pd.Series:
    """The residues alone, of peptides in the canonical spelling."""
    return _series(_stripped(arrow_text(peptides)), peptides, "sequence")


@lru_cache(maxsize=2**12)
def tag_mass(tag: str) -> float:
    """The monoisotopic mass difference of a tag in Da; NaN if it is unknown."""
    if re.fullmatch(NUMBER, tag):
        return float(tag)
    entry = unimod.find(tag)
    return entry.mass if entry else math.nan


def parse_tags(peptide: str) -> tuple[str, list[tuple[int, str]]]:
    """The sequence of a canonical peptide, and each tag with its position as in `spell`."""
    parts = _TAG.split(peptide)
    sequence, tags, at_end = "", [], False
    for residues, tag in zip(parts[::2], parts[1::2], strict=False):
        sequence += residues.strip("-")
        at_end = at_end or (bool(sequence) and residues.endswith("-"))
        tags.append((len(sequence) + at_end, tag))
    return sequence + parts[-1].strip("-"), tags


def parse(peptide: str) -> tuple[str, list[tuple[int, float]]]:
    """As `parse_tags`, with masses in Da. A mark of unknown meaning has the mass NaN."""
    sequence, tags = parse_tags(peptide)
    return sequence, [(position, tag_mass(tag)) for position, tag in tags]
