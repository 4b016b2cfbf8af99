"""The design of an E-value calibration."""

from decoyflow.settings.base import Section, UserPaths


class CalibrateSettings(Section):
    """The design of an E-value calibration. The workflow calibrates when `exclude` is set."""

    exclude: UserPaths = ()
    """FASTA files of all that the sample may contain."""
