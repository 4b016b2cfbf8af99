"""One module for each way to rank matches and to estimate their error."""
