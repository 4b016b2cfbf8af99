"""The fixed modifications that a format such as PIN leaves out, without which no fragment fits."""

from collections.abc import Sequence
from functools import cache

import pandas as pd

from decoyflow.chemistry.modifications import parse_modification
from decoyflow.chemistry.proforma import parse_tags
from decoyflow.readers.fixed_shifts import Fixed, spell_with_fixed

Guess = tuple[str, ...]  # modifications, in the spelling of the settings
_ON_CYSTEINE = ("Carbamidomethyl", "Methylthio", "Propionamide")
_ON_AMINES = ("TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex", "Dimethyl")


def guesses(own: Sequence[str]) -> list[Guess]:
    """None at all; the user's `own`; then each usual alkylation with each usual label."""
    alkylations = [(), *((f"{name} (C)",) for name in _ON_CYSTEINE)]
    labels = [(), *((f"{name} (N-term)", f"{name} (K)") for name in _ON_AMINES)]
    usual = [alkylation + label for label in labels for alkylation in alkylations]
    return list(dict.fromkeys([(), tuple(own), *usual]))


@cache
def _rule(text: str) -> Fixed | None:
    """None for a protein's terminus, which a peptide does not show."""
    own = parse_modification(text)
    terminus = {"anywhere": "", "N-term": "n", "C-term": "c"}.get(own.position)
    return None if terminus is None else Fixed(own.name or own.mass, own.residues, terminus)


def with_fixed(peptides: pd.Series, guess: Guess) -> pd.Series:
    """`peptides`, with these modifications on each of their sites that has none."""
    if not (rules := [rule for text in guess if (rule := _rule(text))]):
        return peptides
    codes, forms = pd.factorize(peptides)
    parsed = map(parse_tags, forms.tolist())
    spelt = [spell_with_fixed(bare, [*tags], rules, float("nan")) for bare, tags in parsed]
    return pd.Series(pd.array(spelt, "str").take(codes), peptides.index)
