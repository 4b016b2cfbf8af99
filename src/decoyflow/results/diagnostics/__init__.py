"""What the report draws, reduced to one small file."""
