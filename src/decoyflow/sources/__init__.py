"""Public data and raw files. Planning imports this, so nothing here loads numpy."""
