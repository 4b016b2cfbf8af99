"""Typed settings: the one source of defaults, of the JSON schema and of config/README.md."""
