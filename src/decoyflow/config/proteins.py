"""Settings of the protein-level methods."""

from typing import Annotated

from pydantic import Field

from decoyflow.config.base import Section, one_of


class ProteinSettings(Section):
    """Settings of the protein-level methods."""

    provalt_max_peptides: int = Field(6, ge=1, le=50)
    """The number of peptides, C, from which `provalt` works down to 1."""
    provalt_estimator: Annotated[str, one_of(("plus-one", "paper"), "estimator")] = "plus-one"
    """plus-one, (R + 1) / N, or the paper's R / N, which does not control the FDR."""
    count_shared_peptides: bool = False
    """Let the methods that count or sum peptides take one for every group that has it."""
    cumulative_floor: float | None = None
    """The lowest peptide score that `cumulative` adds; by default the decoys' 95th percentile."""
