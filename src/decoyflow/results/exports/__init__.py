"""The headline in other formats."""
