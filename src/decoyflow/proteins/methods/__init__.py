"""One module for each way to accept proteins."""
