"""x, the variable that is calibrated: an engine's E-value, or else exp(−score)."""

import numpy as np

from decoyflow.calibration.stored import EngineCalibration
from decoyflow.columnar.psms import PsmTable
from decoyflow.readers.scores import canonical, transformed
from decoyflow.stats.arrays import Floats

# Columns in which PIN files hold a score, and how to get ln x from each.
_LOGGED = {
    ("expect", "lnexpect"): lambda values: values,
    ("expect", "log10evalue"): lambda values: values * np.log(10),
    ("specevalue", "lnspecevalue"): lambda values: -values,
}


def is_evalue(table: PsmTable) -> bool:
    return table.origin.transform == "-log10"


def main_log_x(table: PsmTable) -> Floats:
    """ln x of the table's main score."""
    return -table.frame["score"].to_numpy(np.float64) * (np.log(10) if is_evalue(table) else 1)


def calibrated_log_x(table: PsmTable, calibration: EngineCalibration) -> Floats | None:
    """ln x of the score that was calibrated, whichever column holds it; None if none does."""
    wanted, origin = canonical(calibration.score), table.origin
    if canonical(origin.score_name) == wanted and is_evalue(table) == calibration.is_evalue:
        return main_log_x(table)
    columns = {name: table.frame[name].to_numpy(np.float64) for name in table.features}
    if not is_evalue(table):
        sign = -1 if origin.transform == "negate" else 1
        columns.setdefault(origin.score_name, sign * table.frame["score"].to_numpy(np.float64))
    for name, values in columns.items():
        if canonical(name) == wanted:
            return -transformed(values, "-log10") * np.log(10) if calibration.is_evalue else -values
        if convert := _LOGGED.get((wanted, canonical(name))):
            return convert(values)
    return None
