"""Public data, SDRF files, raw files and the lock file. Planning imports no numpy from here."""
