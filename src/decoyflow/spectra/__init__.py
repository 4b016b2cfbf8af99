"""Peak lists of any format, read into one shape."""
