"""Files, errors and notes: what every stage uses, and nothing that knows a stage."""
