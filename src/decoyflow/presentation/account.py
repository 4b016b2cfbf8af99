"""What a method is given to tell of itself, and what a figure is. Nothing here loads matplotlib."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from decoyflow.config.analysis import AnalysisSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# None if the figure does not apply, and a sentence if it does but has no data. The figure's label,
# if it is given one, says where it departs from its caption.
Drawing: TypeAlias = "Figure | str | None"


class Plot(NamedTuple):
    """A figure and its caption. Its file is named after `draw`."""

    section: str
    title: str
    shows: str
    good: str  # what good looks like
    draw: Callable[[Any], Drawing]


def plot(section: str, title: str, shows: str, good: str) -> Callable[..., Plot]:
    """Make a `Plot` of the function below."""
    return partial(Plot, section, title, shows, good)


class Citations:
    """Numbers the references in the order of their first use."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def __call__(self, reference: str) -> str:
        """The mark to put after a word, with its leading space; "" for no reference."""
        if not reference:
            return ""
        return f" [{self.numbers.setdefault(reference, len(self.numbers) + 1)}]"


class Course(NamedTuple):
    """What befell the headline's matches, where the settings could mislead."""

    fasta: Sequence[str]  # the names of the files that peptides were looked up in
    shuffled_entrapment: bool
    separate: bool  # targets and decoys were searched apart
    split_precursors: bool
    pep_kinds: Sequence[str]  # "spline", "isotonic" or both


@dataclass(frozen=True)
class Account:
    """The record of an analysis, as one method or protein method sees it."""

    found: Mapping[str, Any]  # the method's own diagnostics, as read from JSON
    nulls: Sequence[Mapping[str, Any]]  # likewise, the largest nulls of the engine's score
    settings: AnalysisSettings
    codes: frozenset[str]  # of the headline's notes, which name every fallback
    has_peptides: bool  # false for plain lists of scores
    score: str  # the engine's score, as a sentence names it
    score_axis: str  # and as an axis does
    cite: Citations
