"""The `KEY=value` terms in an SDRF's cells."""

import re

MISSING = re.compile(r"|n/?a|not[ _-]?a[vp]\w*", re.IGNORECASE)
# A semicolon ends a pair, and so does a comma or a space that a key follows.
_BETWEEN = re.compile(r";|[, ](?=(?:NT|AC|MT|TA|PP|MM|CF|TS|CS)\s*=)", re.IGNORECASE)
_PAIR = re.compile(r"(?:([A-Za-z]+)\s*=\s*(?:\1\s*=)*)?(.*)", re.IGNORECASE | re.DOTALL)

Term = dict[str, str]


def terms(cell: str) -> list[Term]:
    """Each name, NT, starts a term of its own."""
    found: list[Term] = [{}]
    key = "NT"
    for part in _BETWEEN.split(" ".join(cell.split())):
        stated, value = _PAIR.findall(part.strip(" ,\"'"))[0]
        key = stated.upper() or _key_of(value, key)
        if MISSING.fullmatch(value):
            continue
        if stated and key == "NT" and key in found[-1]:
            found.append({})
        if key in ("TA", "PP") and key in found[-1]:
            found[-1][key] += f",{value}"
        found[-1].setdefault(key, value)
    return list(filter(None, found))


def _key_of(text: str, before: str) -> str:
    """The key of bare text, which follows the key `before`."""
    if text.lower() in ("fixed", "variable"):
        return "MT"
    if re.fullmatch(r"[A-Za-z]+:\d+", text):
        return "AC"
    return "TA" if before == "TA" and (len(text) == 1 or "term" in text.lower()) else "NT"


def names(cells: list[str]) -> list[str]:
    """The name of each term, or for want of one its accession."""
    found = (term.get("NT") or term.get("AC") for cell in cells for term in terms(cell))
    return list(dict.fromkeys(filter(None, found)))
