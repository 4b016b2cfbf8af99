"""What every method is given to estimate error from."""

from dataclasses import dataclass

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Level:
    """The PSMs, or the peptides, of one FDR group."""

    ranking: Floats  # the method's own order, higher being better
    is_decoy: Bools
    pep: Floats
    tests: Ints  # draws from the null behind each row: 1 for a PSM, a peptide's number of charges
    pi0: float | None  # the share of false targets, where targets and decoys did not compete
    settings: AnalysisSettings
