"""decoyflow's own engine: the only one that can draw many decoys for each candidate."""
