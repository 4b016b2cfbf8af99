"""The words and the look of the report, which each method uses to tell of itself."""
