"""Settings of the statistics, shared by `decoyflow fdr` and the workflow."""

from typing import Annotated

from pydantic import AfterValidator, Field

from decoyflow.config.base import (
    CommaSeparated,
    Formerly,
    Level,
    Section,
    UserPath,
    one_of,
    respell,
)
from decoyflow.config.proteins import ProteinSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.registry.exports import EXPORTS
from decoyflow.registry.methods import AUTO, FALLBACK, METHODS, chosen
from decoyflow.registry.protein_methods import DEFAULT, PROTEIN_METHODS

_GROUPS = ("modified", "fasta", "run", "sample", "charge")
_GROUPS_WITH_TEXT = ("modification", "protein")


def _group(text: str) -> str:
    kind, colon, argument = text.partition(":")
    kind = respell(kind, _GROUPS + _GROUPS_WITH_TEXT, "group")
    if (kind in _GROUPS_WITH_TEXT) != bool(argument.strip()):
        raise ValueError(f"write {kind}:TEXT." if kind in _GROUPS_WITH_TEXT else f"write {kind}.")
    return kind + colon + argument.strip()


class GldSettings(Section):
    """The generalized lambda null."""

    min_length: int = Field(0, ge=0)
    """Shorter peptides, target or decoy, stay out of the null and get p = 1. The paper uses 10."""
    expected: Annotated[str, one_of(("decoys", "targets"), "choice")] = "decoys"
    """What counts the false targets: decoys, or all targets (Benjamini–Hochberg)."""


class AnalysisSettings(ReadingSettings):
    """From candidate matches to accepted PSMs, peptides and proteins."""

    fdr: Level = 0.01
    """The error rate to accept at: `1%` or `0.01`."""
    method: str = Field(
        AUTO,
        description=f"One of {', '.join([AUTO, *METHODS])}. {AUTO} is {chosen(AUTO)} when there is "
        f"enough to learn from, else {FALLBACK}.",
    )
    protein_method: Annotated[str, one_of(PROTEIN_METHODS, "protein method")] = Field(
        DEFAULT, description=f"One of {', '.join(PROTEIN_METHODS)}."
    )
    compare: bool = True
    """Also compute the other methods, for comparison.tsv. Off by default in `decoyflow fdr`."""
    report: bool = True
    """Write report.html and plots/."""
    exports: Annotated[tuple[Annotated[str, one_of(EXPORTS, "export")], ...], CommaSeparated] = (
        Field((), description=f"Written to exports/. Any of {', '.join(EXPORTS)}.")
    )
    seed: int = Field(1, ge=0, lt=2**63)
    """Seeds decoys, folds and tie-breaking."""
    features: Annotated[tuple[str, ...], CommaSeparated] = ()
    """The features that a learned method uses, in place of its own choice."""
    scoring_version: Annotated[int, Formerly(1, was_wrong=True)] = Field(2, ge=1, le=2)
    """1 learns scores as release 0.1.0 did, to repeat its results. Its FDR can be too low."""
    groups: Annotated[tuple[Annotated[str, AfterValidator(_group)], ...], CommaSeparated] = ()
    """Hold the FDR within groups: modified, `modification:NAME`, fasta, `protein:TEXT`, run,
    sample or charge. Several are crossed."""
    decoy_ratio: float = Field(1.0, gt=0)
    """The decoy database's size over the target's. It divides every decoy count. A value above
    the database's own is overruled."""
    estimator: Annotated[str, one_of(("plus-one", "classic"), "estimator")] = "plus-one"
    """plus-one is (D + 1) / T. classic is 2D / (T + D), to compare with older tables."""
    entrapment_tag: str | None = Field(None, min_length=1)
    """Text in the ids of entrapment proteins that the FASTA or the results already hold."""
    entrapment_ratio: float | None = Field(None, gt=0)
    """Entrapments for each original peptide: how many to shuffle (default 1) or, for results
    without their FASTA, how many were searched."""
    calibration: UserPath | None = None
    """A calibration.json, to add `calibrated_evalue` to psms.tsv."""
    database_residues: float | None = Field(None, ge=1)
    """For a calibration of finished results: all the residues searched, decoys included."""
    gld: GldSettings = Field(default_factory=GldSettings)
    proteins: ProteinSettings = Field(default_factory=ProteinSettings)
