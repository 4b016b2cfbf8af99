"""How databases are built."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from decoyflow.config.base import Formerly, Section, anchor, one_of

DECOY_KINDS = ("peptide-reversed", "peptide-shuffled", "reversed", "shuffled", "random", "markov")
MANY = "many-shuffled"  # drawn for each candidate by the engine, so in no database
GIVEN = "given"  # in place of a kind, for decoys that came with the results or the FASTA
MOST_REPLICATES = 100  # of an audit
MOST_ENTRAPMENTS = 50  # built for each peptide


def _frequencies(value: str, info: ValidationInfo) -> str:
    if value.casefold() in ("targets", "robinson"):
        return value.casefold()
    path = anchor(Path(value), info)
    if not path.is_file():
        raise ValueError(f"there is no file '{path}'. Write targets, robinson or a table's path.")
    return str(path)


class DatabaseSettings(Section):
    """How databases are built."""

    existing_decoys: Annotated[str, one_of(("replace", "use"), "choice")] = "replace"
    """What to do with decoys that a FASTA already holds: replace or use."""
    frequencies: Annotated[str, AfterValidator(_frequencies)] = "targets"
    """Residue frequencies of `random` decoys: targets, robinson, or the path of a table."""
    markov_order: int = Field(2, ge=1, le=4)
    """The order of the chain behind `markov` decoys."""
    scale_entrapment: Annotated[bool, Formerly(False)] = True
    """Build shuffled entrapment to `entrapment_ratio`. If false, each peptide gets one."""
