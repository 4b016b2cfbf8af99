"""From winners to nulls, q-values and PEPs, for PSMs and for peptides."""
