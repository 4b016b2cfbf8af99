"""From peptides to protein groups and their error rate."""
