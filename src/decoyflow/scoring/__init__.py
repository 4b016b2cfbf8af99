"""From candidates to winners: learned scores, and the combination of engines."""
