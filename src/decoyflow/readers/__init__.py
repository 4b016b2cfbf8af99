"""Finished search results of any engine, read into the PSM table."""
