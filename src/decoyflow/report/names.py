"""What the page calls the data, and files without the folders of the user's machine."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from decoyflow.config.run_sheet import run_name
from decoyflow.presentation.wording import listed

# The folders of an absolute path, as far as they have no spaces.
_FOLDERS = re.compile(r"""(?<![^\s'"`(=\[])(?:[A-Za-z]:|~)?(?:[/\\][^\s/\\'"`]+)+[/\\](?=[^\s/])""")


class Names:
    def __init__(self, summary: Mapping[str, Any]) -> None:
        self._summary = summary
        paths = {entry["path"] for entry in summary["inputs"]} | set(_paths(summary["settings"]))
        self._short = _shortest(paths)
        # Looking for each of 5,000 paths would be slow, so their folders are looked for.
        folders = {path.removesuffix(name) for path, name in self._short.items()} - {"", "/"}
        longest_first = map(re.escape, sorted(folders, key=lambda folder: (-len(folder), folder)))
        self._known = re.compile(rf"(?<![\w/.])(?:{'|'.join(longest_first)})" if folders else "$^")

    def file(self, path: str) -> str:
        return self._short[path]

    def without_folders(self, text: str) -> str:
        return _FOLDERS.sub("", self._known.sub("", text))

    @property
    def data_set(self) -> str:
        """The accession, or else the names of the files."""
        settings = self._summary["settings"]
        if settings.get("demo"):
            return "The demonstration"
        if accession := settings.get("pride", {}).get("accession"):
            return accession
        runs = [run["run"] for run in self._summary.get("runs", ())]
        files = [run_name(Path(path)) for path in settings["results"]]
        return listed(dict.fromkeys(files or runs), 3) or "Unnamed data"

    @property
    def databases(self) -> str:
        inputs, given = self._summary["inputs"], self._summary["settings"]["fasta"]
        paths = (
            own["path"] for own in inputs if own.get("role") == "fasta" or own["path"] in given
        )
        return listed(dict.fromkeys(map(self.file, paths)), 3)


def _paths(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping | list):
        for own in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(own)
    elif isinstance(value, str) and value.startswith("/"):
        yield value


def _shortest(paths: set[str]) -> dict[str, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    found: dict[str, str] = {}
    for depth in range(1, max((path.count("/") for path in paths), default=0) + 2):
        tails = {path: "/".join(path.split("/")[-depth:]) for path in paths}
        counts = Counter(tails.values())
        found = {path: tail for path, tail in tails.items() if counts[tail] == 1} | found
    return found
