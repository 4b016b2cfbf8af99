"""The search for further peptides in the isolation window of a spectrum."""
