"""The offline report and its figures, made from a results folder alone."""
