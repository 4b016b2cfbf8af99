# Downloads and the conversion of raw files.
