"""The pieces of mzIdentML text, with users' text escaped."""

import math
import re

from decoyflow.results.exports.export import Term

_SPECIAL = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_UNITS = {"ppm": ("UO:0000169", "parts per million"), "Da": ("UO:0000221", "dalton")}
_UNITS |= {"s": ("UO:0000010", "second")}


def escaped(value: object) -> str:
    """A value as XML text. Control characters, which XML cannot hold, become spaces."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if math.isfinite(value):
            return f"{value:.12g}"
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return _SPECIAL.sub(lambda found: _ESCAPES.get(found[0], " "), str(value))


def _attributes(attributes: dict[str, object]) -> str:
    return "".join(f' {key}="{escaped(v)}"' for key, v in attributes.items() if v is not None)


def start(tag: str, **attributes: object) -> str:
    return f"<{tag}{_attributes(attributes)}>\n"


def element(tag: str, *children: str, **attributes: object) -> str:
    """An element around markup. Attributes that are None are left out."""
    if content := "".join(children):
        return f"{start(tag, **attributes)}{content}</{tag}>\n"
    return f"<{tag}{_attributes(attributes)}/>\n"


def param(term: Term, value: object = None, unit: str = "") -> str:
    """A cvParam, or a userParam for a term of our own; nothing for a NaN."""
    if isinstance(value, float) and math.isnan(value):
        return ""
    text = "" if value is None else f' value="{escaped(value)}"'
    if unit:
        text += ' unitCvRef="UO" unitAccession="{}" unitName="{}"'.format(*_UNITS[unit])
    if not term.accession:
        return f'<userParam name="{escaped(term.name)}"{text}/>\n'
    vocabulary = "UNIMOD" if term.accession.startswith("UNIMOD") else "PSI-MS"
    about = f'cvRef="{vocabulary}" accession="{term.accession}" name="{escaped(term.name)}"'
    return f"<cvParam {about}{text}/>\n"
