"""The formats of search results. The first that claims a file reads it."""

FORMATS = {
    "pepxml": "decoyflow.readers.formats.pepxml",
    "mzidentml": "decoyflow.readers.formats.mzidentml",
    "idxml": "decoyflow.readers.formats.idxml",
    "xtandem": "decoyflow.readers.formats.xtandem",
    "omssa_omx": "decoyflow.readers.formats.omssa_omx",
    "mascot_xml": "decoyflow.readers.formats.mascot_xml",
    "mascot_html": "decoyflow.readers.formats.mascot_html",
    "pin": "decoyflow.readers.formats.pin",
    "converted": "decoyflow.readers.formats.converted",
    "percolator": "decoyflow.readers.formats.percolator",
    "sage": "decoyflow.readers.formats.sage",
    "comet": "decoyflow.readers.formats.comet",
    "tide": "decoyflow.readers.formats.tide",
    "msgfplus": "decoyflow.readers.formats.msgfplus",
    "msfragger": "decoyflow.readers.formats.msfragger",
    "fragpipe": "decoyflow.readers.formats.fragpipe",
    "maxquant": "decoyflow.readers.formats.maxquant",
    "mascot_csv": "decoyflow.readers.formats.mascot_csv",
    "omssa_csv": "decoyflow.readers.formats.omssa_csv",
    "inspect": "decoyflow.readers.formats.inspect",
    "sqt": "decoyflow.readers.formats.sqt",
    "sequest_out": "decoyflow.readers.formats.sequest_out",
    "score_list": "decoyflow.readers.formats.score_list",
    "mascot_dat": "decoyflow.readers.formats.mascot_dat",
    "mapped": "decoyflow.readers.formats.mapped",
}
# The engines that have no format of their own.
GUESTS = "decoyflow.readers.formats.guests"
