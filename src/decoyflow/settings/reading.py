"""How finished search results are read."""

from decoyflow.settings.base import Section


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
