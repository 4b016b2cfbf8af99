"""How databases are built."""

from typing import Annotated

from pydantic import Field

from decoyflow.settings.base import Section, one_of

DECOY_KINDS = ("peptide-reversed", "peptide-shuffled", "reversed", "shuffled", "random", "markov")


class DatabaseSettings(Section):
    """How databases are built."""

    existing_decoys: Annotated[str, one_of(("replace", "use"), "choice")] = "replace"
    """What to do with decoys that a FASTA already holds: replace or use."""
    frequencies: str = "targets"
    """Residue frequencies of `random` decoys: targets, robinson, or the path of a table."""
    markov_order: int = Field(2, ge=1, le=4)
    """The order of the chain behind `markov` decoys."""
