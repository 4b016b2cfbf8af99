"""One module for each format of search results."""
