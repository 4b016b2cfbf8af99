"""What can be chosen by name: a table for each kind, with a line for each entry.

An entry is the full name of the module that holds all there is to say of it. It is imported when
first needed, so that settings can be checked without numpy.
"""

from typing import NamedTuple


class About(NamedTuple):
    """How an entry is named and cited. Its module holds one as `ABOUT`."""

    title: str
    reference: str = ""  # in full, as a list of references gives it
    term: tuple[str, str] | None = None  # a program's accession and name in the PSI-MS vocabulary
