"""Engines that are met only in pepXML or mzIdentML, and so have no format of their own."""

from decoyflow.readers.catalog import Engine
from decoyflow.registry import About

ENGINES = (
    Engine(
        "myrimatch",
        About("MyriMatch", term=("MS:1001585", "MyriMatch")),
        "mvh xcorr",
        "myri.?match",
    ),
    Engine("msamanda", About("MS Amanda"), "amandascore", "amanda"),
)
