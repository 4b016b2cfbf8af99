"""q-values derived from posterior error probabilities."""

from decoyflow.methods.shared.base import Level, Method
from decoyflow.stats.arrays import Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.pep import mean_pep


def error_rates(counts: Counts, level: Level) -> Floats:
    """The mean PEP of the targets that score at least as well."""
    return mean_pep(counts, level.pep)


METHOD = Method(
    lambda _: "The q-values were the mean posterior error probability of each list.",
    counts_decoys=False,
)
