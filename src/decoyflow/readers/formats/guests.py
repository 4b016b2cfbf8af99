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
    Engine(
        "spectrast",
        About("SpectraST", term=("MS:1001477", "SpectraST")),
        "fval discriminantscoref dot",
        "spectrast",
    ),
    Engine("byonic", About("Byonic", term=("MS:1002261", "Byonic")), "score", "byonic"),
    Engine(
        "morpheus",
        About("Morpheus", term=("MS:1002661", "Morpheus")),
        "morpheusscore",
        r"\bmorpheus",
    ),
    Engine("phenyx", About("Phenyx", term=("MS:1001209", "Phenyx")), "pepzscore", "phenyx"),
    Engine("proteinscape", About("ProteinScape"), "sequestmetascore mascotscore", "proteinscape"),
)
