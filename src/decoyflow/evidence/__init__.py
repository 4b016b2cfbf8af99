"""Features from the spectra, the same for every engine: Sim, fragments and retention time."""
