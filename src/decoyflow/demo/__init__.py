"""A simulated experiment with known truth."""
