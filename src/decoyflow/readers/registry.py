"""The result formats. Each is one module of this package, imported when it is first needed."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from decoyflow.errors import DecoyflowError, InputError, suggest
from decoyflow.files import read_head
from decoyflow.settings.reading import ReadingSettings

_MARKUP, _TEXT = True, False

# Module name: (title, whether its files start with a tag). The first that claims a file reads it.
FORMATS = {
    "pepxml": ("pepXML", _MARKUP),
    "mzidentml": ("mzIdentML", _MARKUP),
    "idxml": ("idXML", _MARKUP),
    "xtandem": ("X!Tandem XML", _MARKUP),
    "omssa_omx": ("OMSSA omx", _MARKUP),
    "mascot_xml": ("Mascot XML", _MARKUP),
    "mascot_html": ("Mascot HTML", _MARKUP),
    "pin": ("PIN", _TEXT),
    "converted": ("decoyflow's own tables", _TEXT),
    "percolator": ("Percolator and mokapot output", _TEXT),
    "sage": ("Sage tsv", _TEXT),
    "comet": ("Comet txt", _TEXT),
    "tide": ("Tide txt", _TEXT),
    "msgfplus": ("MS-GF+ tsv", _TEXT),
    "msfragger": ("MSFragger tsv", _TEXT),
    "fragpipe": ("FragPipe psm.tsv", _TEXT),
    "maxquant": ("MaxQuant msms.txt", _TEXT),
    "mascot_csv": ("Mascot csv", _TEXT),
    "omssa_csv": ("OMSSA csv", _TEXT),
    "inspect": ("InsPecT", _TEXT),
    "sqt": ("SQT", _TEXT),
    "sequest_out": ("SEQUEST .out", _TEXT),
    "score_list": ("a plain list of scores", _TEXT),
    "mascot_dat": ("Mascot .dat", _TEXT),
    "mapped": ("any table, through the setting `columns`", _TEXT),
}
_ALIASES = {"mzid": "mzidentml", "table": "mapped", "tandem": "xtandem", "omx": "omssa_omx"}


def format_name(word: str) -> str:
    """The key of `FORMATS` that `word` means, whatever its case and punctuation."""
    names = {name.replace("_", ""): name for name in FORMATS} | _ALIASES
    try:
        return names["".join(filter(str.isalnum, word.lower().replace("+", "plus")))]
    except KeyError:
        raise DecoyflowError(f"Unknown result format '{word}'. {suggest(word, FORMATS)}") from None


def get_reader(name: str) -> ModuleType:
    """The module that reads the format `name`."""
    return import_module(f"decoyflow.readers.{format_name(name)}")


def detect_format(path: Path, settings: ReadingSettings | None = None) -> str:
    """The format of a file, told from its content. A column mapping that fits comes first."""
    head = read_head(path)
    starts_with_tag = head.lstrip().startswith("<")
    mapping = settings.columns if settings and not starts_with_tag else None
    if mapping and get_reader("mapped").fits(head, mapping):
        return "mapped"
    for name, (_, markup) in FORMATS.items():
        if markup == starts_with_tag and get_reader(name).sniff(head):
            return name
    if mapping:
        return "mapped"
    raise InputError(path, *_why_unknown(head))


def _why_unknown(head: str) -> tuple[str, str]:
    if not head.strip():
        return "the file is empty", "Check the step that wrote it."
    if head.lstrip().startswith(">"):
        return "this is a FASTA file, not search results", "Give it with --fasta."
    if any(mark in head for mark in ("BEGIN IONS", "<mzML", "<mzXML")):
        return (
            "this file holds spectra, not search results",
            "Search it with `decoyflow run --spectra`.",
        )
    titles = "; ".join(title for title, _ in FORMATS.values())
    return "these are not search results in a known format", f"The formats are: {titles}."
