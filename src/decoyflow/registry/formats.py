"""The formats of search results. The first that claims a file reads it."""

from typing import NamedTuple


class Format(NamedTuple):
    module: str
    title: str
    markup: bool = False  # its files start with a tag


FORMATS = {
    "pepxml": Format("decoyflow.readers.formats.pepxml", "pepXML", markup=True),
    "mzidentml": Format("decoyflow.readers.formats.mzidentml", "mzIdentML", markup=True),
    "idxml": Format("decoyflow.readers.formats.idxml", "idXML", markup=True),
    "xtandem": Format("decoyflow.readers.formats.xtandem", "X!Tandem XML", markup=True),
    "omssa_omx": Format("decoyflow.readers.formats.omssa_omx", "OMSSA omx", markup=True),
    "mascot_xml": Format("decoyflow.readers.formats.mascot_xml", "Mascot XML", markup=True),
    "mascot_html": Format("decoyflow.readers.formats.mascot_html", "Mascot HTML", markup=True),
    "pin": Format("decoyflow.readers.formats.pin", "PIN"),
    "converted": Format("decoyflow.readers.formats.converted", "decoyflow's own tables"),
    "percolator": Format("decoyflow.readers.formats.percolator", "Percolator and mokapot output"),
    "sage": Format("decoyflow.readers.formats.sage", "Sage tsv"),
    "comet": Format("decoyflow.readers.formats.comet", "Comet txt"),
    "tide": Format("decoyflow.readers.formats.tide", "Tide txt"),
    "msgfplus": Format("decoyflow.readers.formats.msgfplus", "MS-GF+ tsv"),
    "msfragger": Format("decoyflow.readers.formats.msfragger", "MSFragger tsv"),
    "fragpipe": Format("decoyflow.readers.formats.fragpipe", "FragPipe psm.tsv"),
    "maxquant": Format("decoyflow.readers.formats.maxquant", "MaxQuant msms.txt"),
    "mascot_csv": Format("decoyflow.readers.formats.mascot_csv", "Mascot csv"),
    "omssa_csv": Format("decoyflow.readers.formats.omssa_csv", "OMSSA csv"),
    "inspect": Format("decoyflow.readers.formats.inspect", "InsPecT"),
    "sqt": Format("decoyflow.readers.formats.sqt", "SQT"),
    "sequest_out": Format("decoyflow.readers.formats.sequest_out", "SEQUEST .out"),
    "score_list": Format("decoyflow.readers.formats.score_list", "a plain list of scores"),
    "mascot_dat": Format("decoyflow.readers.formats.mascot_dat", "Mascot .dat"),
    "mapped": Format(
        "decoyflow.readers.formats.mapped", "any table, through the setting `columns`"
    ),
}
