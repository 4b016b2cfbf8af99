"""Measures every method against known truth and entrapment, and writes docs/validation.md."""
