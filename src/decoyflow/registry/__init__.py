"""What can be chosen by name: a table for each kind, with a line for each entry.

An entry is the full name of the module that holds all there is to say of it. It is imported when
first needed, so that settings can be checked without numpy.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class About(NamedTuple):
    """How a program is named and cited. Its module holds one as `ABOUT`."""

    title: str
    reference: str = ""  # in full, as a list of references gives it
    term: tuple[str, str] | None = None  # a program's accession and name in the PSI-MS vocabulary


class Methods(Mapping[str, T]):
    """The record `METHOD` of each module. Listing the names imports none."""

    def __init__(self, modules: dict[str, str]) -> None:
        self.modules = modules

    def __getitem__(self, name: str) -> T:
        return import_module(self.modules[name]).METHOD

    def __iter__(self) -> Iterator[str]:
        return iter(self.modules)

    def __len__(self) -> int:
        return len(self.modules)
