"""What the Snakefile asks: runs, searches, targets and resources. Nothing here loads numpy."""
