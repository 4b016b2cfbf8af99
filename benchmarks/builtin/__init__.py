"""The engine builtin: its speed beside Sage, and its error with many decoys for each target."""
