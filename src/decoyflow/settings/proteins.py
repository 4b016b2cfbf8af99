"""Settings of the protein-level methods."""

from decoyflow.settings.base import Section

PROTEIN_METHODS = ("picked", "resampled", "provalt", "single-peptide", "cumulative")


class ProteinSettings(Section):
    """Settings of the protein-level methods."""
