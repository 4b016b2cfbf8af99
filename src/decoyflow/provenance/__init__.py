"""The lock file, the fingerprints of tables, and reproducing an analysis from them."""
