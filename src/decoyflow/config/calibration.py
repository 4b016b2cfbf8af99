"""The design of an E-value calibration."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from decoyflow.config.base import CommaSeparated, Section, UserPath, UserPaths

_SMALLEST, _LARGEST = 10**4, 10**11


def _size(value: Any) -> int:
    try:
        size = float(value)
    except (TypeError, ValueError):
        size = 0.0
    if not _SMALLEST <= size <= _LARGEST:
        raise ValueError(f"'{value}' is no size from 1e4 to 1e11 residues. Write, say, 1e6,1e7.")
    return round(size)


def _spread(sizes: tuple[int, ...]) -> tuple[int, ...]:
    if not sizes or max(sizes) < 2 * min(sizes):
        raise ValueError(
            "the effect of size needs two sizes that differ at least twofold. Write, say, 1e6,1e7."
        )
    return tuple(sorted(set(sizes)))


class CalibrateSettings(Section):
    """The design of an E-value calibration. The workflow calibrates when `exclude` is set."""

    exclude: UserPaths = ()
    """FASTA files of all that the sample may contain."""
    sizes: Annotated[
        tuple[Annotated[int, BeforeValidator(_size)], ...], CommaSeparated, AfterValidator(_spread)
    ] = (1_000_000, 3_000_000, 10_000_000)
    """The residues drawn for the random databases. They should span the sizes that you search."""
    replicates: int = Field(2, ge=1, le=100)
    """The databases of each size."""
    spectra: int = Field(10_000, ge=100)
    """The most spectra to search, drawn at random from all runs."""
    hits: int = Field(10, ge=1, le=100)
    """The false hits kept for each spectrum."""
    background: UserPaths = ()
    """FASTA files of real proteins that the sample lacks. They ask for the second check, in which
    the proteins of `exclude` count as the true ones."""
    homologs: UserPath | None = None
    """A file of the ids, one to a line, of the background's homologs of the true proteins."""
    homolog_kmer: int = Field(8, ge=4, le=40)
    """Without `homologs`, a protein is one if it shares this many residues in a row with a true
    protein."""

    @model_validator(mode="after")
    def _keys_belong_together(self) -> Self:
        if self.homologs and not self.background:
            raise ValueError("homologs are taken out of a background. Set calibrate.background.")
        return self
