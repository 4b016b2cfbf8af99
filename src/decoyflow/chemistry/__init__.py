"""Enzymes, modifications, masses and the spelling of peptides."""
