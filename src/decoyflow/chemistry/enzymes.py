"""The cleavage rules behind decoys, searches and mapping alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Enzyme:
    """Cuts after (or before) any of `residues`, unless the bond's other residue is a blocker."""

    residues: str
    blockers: str = ""
    cuts_after: bool = True

    @property
    def site_pattern(self) -> str:
        """A regular expression that matches the empty string at each site."""
        if self.cuts_after:
            return f"(?<=[{self.residues}])" + (f"(?![{self.blockers}])" if self.blockers else "")
        return (f"(?<![{self.blockers}])" if self.blockers else "") + f"(?=[{self.residues}])"


ENZYMES = {
    "trypsin": Enzyme("KR", "P"),
    "trypsin/P": Enzyme("KR"),
    "Lys-C": Enzyme("K", "P"),
    "Lys-C/P": Enzyme("K"),
    "Lys-N": Enzyme("K", cuts_after=False),
    "Arg-C": Enzyme("R", "P"),
    "Asp-N": Enzyme("D", cuts_after=False),
    "Glu-C": Enzyme("DE", "P"),
    "chymotrypsin": Enzyme("FWYL", "P"),
}
