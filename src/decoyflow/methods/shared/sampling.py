"""A training sample that depends on the rows' content, never on their order."""

import numpy as np

from decoyflow.columnar.psms import PsmTable
from decoyflow.methods.shared.features import column
from decoyflow.stats.hashing import hash_text, mix, spectrum_keys

_SALT = 0x5A3B1E


def canonical_sample(table: PsmTable, seed: int) -> PsmTable:
    """The rows, ordered by the seed and their content."""
    frame = table.frame
    spectra = mix(mix(spectrum_keys(frame["run"], frame["spectrum"]), seed), _SALT)
    content = mix(hash_text(frame["peptide"]), spectra)
    for name in sorted({"charge", "score", "exp_mass", *table.features}):
        if name not in table.origin.label_derived:
            values = column(table, name)
            content = mix(content, np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64))
    return table.with_frame(frame.take(np.lexsort((frame["is_decoy"], content, spectra))))
