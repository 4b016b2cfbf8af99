"""Users' names, made safe for paths and wildcards."""

import hashlib
import re

SLUG = r"[A-Za-z0-9_][A-Za-z0-9_.-]*"


def digest(text: str, length: int = 12) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()[:length]


def slug(name: str) -> str:
    """`name` if it is already plain; else a plain likeness that no other name shares."""
    if re.fullmatch(SLUG, name) and len(name) <= 100:
        return name
    likeness = re.sub(r"[^A-Za-z0-9_]+", "_", name)[:60]
    return f"{likeness}-{digest(name, 8)}"
