"""Typed settings and their loading. They are the one source of defaults, schema and reference."""
