"""What the reader of one format returns."""

from dataclasses import dataclass, field

import pandas as pd

from decoyflow.columnar.psms import Origin
from decoyflow.readers.declared import Declaration

DESCRIPTIVE = (
    *("run", "spectrum", "charge", "peptide", "sequence", "proteins", "label"),
    *("exp_mass", "calc_mass", "rt_seconds"),
)


@dataclass
class RawResults:
    """One engine's matches in one file, a row for each match.

    ==========================  ==========================================================
    spectrum                    the scan number without padding, else the native id
    charge                      0 when unknown
    peptide, sequence           in the spelling of `chemistry.proforma`
    proteins                    ids joined by ``;``, in any order
    run (optional)              the spectrum file, as the result names it
    label (optional)            nullable boolean: true where the file declares a decoy
    exp_mass, calc_mass         optional neutral masses in Da
    rt_seconds (optional)       the retention time
    ==========================  ==========================================================

    Every other column is numeric, under the engine's own name.
    """

    frame: pd.DataFrame
    engine: str
    version: str = ""
    database: str = ""
    separate: bool = False  # targets and decoys were searched apart
    score: str | None = None  # the main score's column, where `scores` cannot know it
    transform: str | None = None  # and its transform
    delta: str | None = None  # likewise the column of the lead over the next match
    scores_only: bool = False  # a plain list of scores
    fragment: bool = False  # the format stores one run in many files
    several_precursors: bool = False  # one spectrum may be listed with unrelated precursors
    origin: Origin | None = None  # of a table that we wrote: its runs and score are final
    modifications: Declaration = field(default_factory=Declaration)  # from `declared.declare`
