"""The results folder: its tables, summary and exports, and who owns which file."""
