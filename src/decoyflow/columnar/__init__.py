"""Tables as columns: the PSM table, and reading, joining and writing text in bulk."""
