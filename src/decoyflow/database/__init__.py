"""Protein databases: targets, entrapment and decoys, and the mapping of peptides to them."""
