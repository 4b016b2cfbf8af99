"""q-values derived from posterior error probabilities."""

from decoyflow.methods.shared.base import Level, Method
from decoyflow.stats.arrays import Floats
from decoyflow.stats.pep import pep_q_values


def q_values(level: Level) -> Floats:
    """The mean PEP of the targets that score at least as well."""
    return pep_q_values(level.ranking, level.pep, level.is_decoy)


METHOD = Method(
    lambda _: "The q-values were the mean posterior error probability of each list.",
    counts_decoys=False,
)
