"""The evidence that the page carries: protein groups, peptides, PSMs and annotated spectra."""
