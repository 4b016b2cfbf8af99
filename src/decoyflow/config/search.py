"""The one set of search settings that drives every engine."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from decoyflow.chemistry.enzymes import ENZYMES, EXAMPLE, OTHER_NAMES, Cut, Enzyme, enzyme_of
from decoyflow.config.base import CommaSeparated, Formerly, OneOrMore, Section, one_of, respell

SPECIFICITIES = ("full", "semi", "unspecific", "uncut")
BY_IONS, CZ_IONS = ("b", "y"), ("c", "z")
ION_SETS = (BY_IONS, CZ_IONS, BY_IONS + CZ_IONS)
AUTO = "auto"  # a setting that each run decides
MIN_PEAKS = 5  # a spectrum with fewer is given to no engine


def parse_tolerance(text: Any) -> tuple[float, str]:
    """The half-width and its unit, "ppm" or "Da"."""
    found = re.fullmatch(
        r"±?\s*((?:\d*[.,])?\d+(?:e[+-]?\d+)?)\s*(ppm|da|mmu)", str(text).strip(), re.IGNORECASE
    )
    if not found or not 1e-9 < (width := float(found[1].replace(",", "."))) < 1e9:
        raise ValueError(f"'{text}' is no tolerance. Write a number and a unit: 10 ppm or 0.02 Da.")
    unit = found[2].lower()
    return (width, "ppm") if unit == "ppm" else (width / 1000 if unit == "mmu" else width, "Da")


def _width(text: Any) -> str:
    return "{:g} {}".format(*parse_tolerance(text))


def _tolerance(text: Any) -> str:
    try:
        return AUTO if str(text).strip().lower() == AUTO else _width(text)
    except ValueError as error:
        raise ValueError(f"{error} Or write {AUTO}.") from None


def _modification(text: str) -> str:
    from decoyflow.chemistry.modifications import parse_modification

    return str(parse_modification(text))


def _enzyme(text: Any) -> str:
    """Names and rules, joined by `+`."""
    parts = []
    for part in map(str.strip, str(text).split("+")):
        if re.search(r"[|(\[{]", part):
            parts.append(str(Cut.parse(part)))
            continue
        try:
            name = respell(part, [*ENZYMES, *OTHER_NAMES], "enzyme")
        except ValueError as error:
            raise ValueError(f"{error} Or write a rule: {EXAMPLE}.") from None
        parts.append(OTHER_NAMES.get(name, name))
    return "+".join(dict.fromkeys(parts))


def _ions(letters: tuple[str, ...]) -> tuple[str, ...]:
    for known in ION_SETS:
        if set(known) == {letter.lower() for letter in letters}:
            return known
    raise ValueError("write [b, y] for CID and HCD, [c, z] for ETD, or all four for EThcD.")


Ions = Annotated[tuple[str, ...], CommaSeparated, AfterValidator(_ions)]
Width = Annotated[str, BeforeValidator(_width)]
Tolerance = Annotated[str, BeforeValidator(_tolerance)]
Modifications = Annotated[tuple[Annotated[str, AfterValidator(_modification)], ...], OneOrMore]


def holding_ions(values: dict[str, Any]) -> dict[str, Any]:
    """Search settings in which no run's spectra overrule the ions that they state."""
    states_ions = any(str(key).casefold() == "ions" for key in values)
    return {"ions_from_spectra": False} | values if states_ions else values


class Digestion(Section):
    """Which peptides of a protein are searchable."""

    enzyme: Annotated[str, BeforeValidator(_enzyme)] = Field(
        "trypsin",
        description=f"{', '.join(ENZYMES)}, or a rule such as `[KR]|{{P}}`. Join several with `+`.",
    )
    specificity: Annotated[str, one_of(SPECIFICITIES, "specificity")] = "full"
    """full, semi (one end follows the enzyme), unspecific, or uncut (each entry is a peptide)."""
    missed_cleavages: int = Field(2, ge=0, le=10)
    """The most cleavage sites inside a peptide."""
    min_length: int = Field(7, ge=1)
    """The shortest peptide, in residues."""
    max_length: int = Field(40, ge=1)
    """The longest peptide, in residues."""
    clip_methionine: Annotated[bool, Formerly(False)] = True
    """Also search each protein without its initial M."""

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.min_length > self.max_length:
            raise ValueError("min_length is above max_length. Swap them.")
        return self

    @property
    def rule(self) -> Enzyme | None:
        """The cleavage rule, or None for an unspecific or uncut search."""
        return enzyme_of(self.enzyme) if self.specificity in ("full", "semi") else None

    @property
    def clips(self) -> bool:
        """Whether `clip_methionine` holds. An uncut entry is a peptide, and no protein."""
        return self.clip_methionine and self.specificity != "uncut"


class SearchSettings(Digestion):
    """How spectra are matched to peptides."""

    fixed_modifications: Modifications = ("Carbamidomethyl (C)",)
    """By Unimod name or mass, with the site: `Carbamidomethyl (C)`, `+229.163 (N-term)`."""
    variable_modifications: Modifications = ("Oxidation (M)",)
    """As above: `Phospho (STY)`, `Acetyl (Protein N-term)`, `M+15.995`."""
    max_variable_modifications: int = Field(2, ge=0, le=10)
    """The most variable modifications on one peptide."""
    precursor_tolerance: Tolerance = "10 ppm"
    """In ppm or Da, to either side; or auto, to measure it."""
    fragment_tolerance: Tolerance = "0.02 Da"
    """In ppm or Da, to either side; or auto, to measure it."""
    ions: Annotated[Ions, Formerly(BY_IONS)] = BY_IONS
    """The fragment series: `[b, y]`, `[c, z]` for ETD, or all four for EThcD."""
    ions_from_spectra: Annotated[bool, Formerly(False)] = True
    """A run that states its fragmentation decides its ions. Setting `ions` turns this off."""
    isotope_errors: Annotated[tuple[int, ...], CommaSeparated] = Field((0, 1), min_length=1)
    """The carbon-13 peaks that may have been taken for the monoisotopic one."""
    charges: Annotated[tuple[Annotated[int, Field(ge=1)], ...], CommaSeparated] = Field(
        (2, 3), min_length=1
    )
    """The charges tried for a spectrum that states none."""
    matches_per_spectrum: int = Field(3, ge=1, le=1000)
    """The candidates kept for rescoring."""
    allow_large: Annotated[bool, Formerly(True)] = False
    """Go on even if the variable modifications seem to make the search too large to finish."""

    @model_validator(mode="before")
    @classmethod
    def _stated_ions_hold(cls, values: Any) -> Any:
        return holding_ions(values) if isinstance(values, dict) else values

    @property
    def digestion(self) -> Digestion:
        return Digestion(**{name: getattr(self, name) for name in Digestion.model_fields})
