"""Simulated search results with known truth, for the tests and the benchmarks."""
