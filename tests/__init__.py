"""A package, since mzspeclib installs one of this name that would else be found first."""
