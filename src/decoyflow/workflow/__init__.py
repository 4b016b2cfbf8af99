"""What the Snakefile needs while it plans. Nothing here loads numpy or pandas."""
