"""Finished results, joined to the spectra that were searched."""
