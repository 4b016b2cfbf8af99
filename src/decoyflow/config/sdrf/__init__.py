"""SDRF-Proteomics files, as a run sheet and as search settings."""
