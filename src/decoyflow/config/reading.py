"""How finished search results are read."""

from decoyflow.config.base import Section


class ColumnMapping(Section):
    """The names that a table gives its columns. Its other numeric columns become features."""

    spectrum: str
    """The scan number, or another id of the spectrum."""
    peptide: str
    """The peptide, with any modifications written inline."""
    score: str | None = None
    """The main score."""
    proteins: str | None = None
    """The proteins' ids."""
    run: str | None = None
    """The spectrum file."""
    charge: str | None = None
    """The precursor's charge."""
    label: str | None = None
    """Whether the match is a target or a decoy."""
    delta: str | None = None
    """The score's lead over the next match."""
    exp_mass: str | None = None
    """The measured neutral mass, in Da."""
    calc_mass: str | None = None
    """The peptide's neutral mass, in Da."""
    rt_seconds: str | None = None
    """The retention time in seconds."""
    decoy_value: str | None = None
    """Not a column: the value of `label` that means decoy, where that is not plain."""
    protein_separator: str = ";,"
    """Not a column: the characters that may stand between two proteins."""
    engine: str = "table"
    """Not a column: the engine's name, for the report."""


class ReadingSettings(Section):
    """Top-level keys that say how finished search results are read."""

    score: str | None = None
    """The column to rank by, in place of the engine's main score."""
    lower_is_better: bool = False
    """Low values of `score` are good. Known scores need no such flag."""
    decoy_tag: str | None = None
    """The text that marks a decoy protein's id. Common tags are detected."""
    split_precursors: bool = False
    """Keep one winner per scan and precursor mass, as Percolator does, not one per scan."""
    columns: ColumnMapping | None = None
    """Which column holds what, for a table in no known format."""
