# E-value calibration.
