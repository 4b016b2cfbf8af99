"""Mass tolerances from the data: measuring them, and checking those that were stated."""
