"""The protein methods, the default first. Each module holds a `ProteinMethod`."""

from typing import TYPE_CHECKING

from decoyflow.registry import Methods

if TYPE_CHECKING:
    from decoyflow.proteins.problem import ProteinMethod

PROTEIN_METHODS: "Methods[ProteinMethod]" = Methods(
    {
        "picked": "decoyflow.proteins.methods.picked",
        "resampled": "decoyflow.proteins.methods.resampled",
        "provalt": "decoyflow.proteins.methods.provalt",
        "single-peptide": "decoyflow.proteins.methods.single_peptide",
        "cumulative": "decoyflow.proteins.methods.cumulative",
    }
)
DEFAULT = next(iter(PROTEIN_METHODS))
