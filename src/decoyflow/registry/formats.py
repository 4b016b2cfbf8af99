"""The formats of search results. The first that claims a file reads it."""

from typing import NamedTuple


class Format(NamedTuple):
    module: str
    title: str
    markup: bool = False  # its files start with a tag


FORMATS = {
    "pepxml": Format("decoyflow.readers.pepxml", "pepXML", markup=True),
    "mzidentml": Format("decoyflow.readers.mzidentml", "mzIdentML", markup=True),
    "idxml": Format("decoyflow.readers.idxml", "idXML", markup=True),
    "xtandem": Format("decoyflow.readers.xtandem", "X!Tandem XML", markup=True),
    "omssa_omx": Format("decoyflow.readers.omssa_omx", "OMSSA omx", markup=True),
    "mascot_xml": Format("decoyflow.readers.mascot_xml", "Mascot XML", markup=True),
    "mascot_html": Format("decoyflow.readers.mascot_html", "Mascot HTML", markup=True),
    "pin": Format("decoyflow.readers.pin", "PIN"),
    "converted": Format("decoyflow.readers.converted", "decoyflow's own tables"),
    "percolator": Format("decoyflow.readers.percolator", "Percolator and mokapot output"),
    "sage": Format("decoyflow.readers.sage", "Sage tsv"),
    "comet": Format("decoyflow.readers.comet", "Comet txt"),
    "tide": Format("decoyflow.readers.tide", "Tide txt"),
    "msgfplus": Format("decoyflow.readers.msgfplus", "MS-GF+ tsv"),
    "msfragger": Format("decoyflow.readers.msfragger", "MSFragger tsv"),
    "fragpipe": Format("decoyflow.readers.fragpipe", "FragPipe psm.tsv"),
    "maxquant": Format("decoyflow.readers.maxquant", "MaxQuant msms.txt"),
    "mascot_csv": Format("decoyflow.readers.mascot_csv", "Mascot csv"),
    "omssa_csv": Format("decoyflow.readers.omssa_csv", "OMSSA csv"),
    "inspect": Format("decoyflow.readers.inspect", "InsPecT"),
    "sqt": Format("decoyflow.readers.sqt", "SQT"),
    "sequest_out": Format("decoyflow.readers.sequest_out", "SEQUEST .out"),
    "score_list": Format("decoyflow.readers.score_list", "a plain list of scores"),
    "mascot_dat": Format("decoyflow.readers.mascot_dat", "Mascot .dat"),
    "mapped": Format("decoyflow.readers.mapped", "any table, through the setting `columns`"),
}
