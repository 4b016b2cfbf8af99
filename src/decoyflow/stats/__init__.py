"""Statistics on arrays: no files, no settings, no plots. Higher scores are better throughout."""
