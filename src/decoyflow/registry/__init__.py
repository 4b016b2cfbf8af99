"""What can be chosen by name: a table for each kind, with a line for each entry.

An entry is the full name of the module that holds all there is to say of it. It is imported when
first needed, so that settings can be checked without numpy.
"""
