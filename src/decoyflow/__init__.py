"""Peptides and proteins from tandem mass spectra, with an error rate that has been checked."""

__version__ = "0.1.0"
