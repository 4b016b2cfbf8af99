"""The work of each Snakemake rule. `run(job, notes)` takes the rule's inputs and parameters."""
