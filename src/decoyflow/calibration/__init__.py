"""E-values put on one scale by searching random databases (after Alves et al. 2007)."""
