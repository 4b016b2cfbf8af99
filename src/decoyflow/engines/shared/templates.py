"""Templates of commands and parameter files.

`{name}` is a placeholder if the name is two or more lower-case letters and underscores, and
`{{name}}` gives `{name}` itself. Other braces, such as those of JSON, stay as they are.
"""

import re
from collections.abc import Mapping

_PLACEHOLDER = re.compile(r"\{(\{[a-z_]{2,}\})\}|\{([a-z_]{2,})\}")


def placeholders(template: str) -> set[str]:
    return {found[2] for found in _PLACEHOLDER.finditer(template) if found[2]}


def fill(template: str, values: Mapping[str, object]) -> str:
    """Each placeholder replaced once: a value is never itself read as a template."""
    return _PLACEHOLDER.sub(lambda found: found[1] or str(values[found[2]]), template)
