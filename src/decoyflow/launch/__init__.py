"""Starts and watches Snakemake."""
