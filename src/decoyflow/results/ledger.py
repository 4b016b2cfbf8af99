"""Who owns which file in a results folder. A file is ours only if a receipt names it."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path, PurePosixPath

from decoyflow.io.errors import WARNING, InputError
from decoyflow.io.files import copy_file, read_json, sha256, write_json
from decoyflow.provenance.lock import LOCK
from decoyflow.results.receipts import OWN, TIMESTAMP, Checksums, files_at, read_receipts
from decoyflow.results.unrecorded import adopt

CONFIG = "decoyflow.config.yaml"
TABLES = ("psms.tsv", "peptides.tsv", "proteins.tsv", "protein_counts.tsv", "comparison.tsv")
ACCEPTED = tuple(f"accepted/{name}" for name in (*TABLES[:3], "results.xlsx"))
ENTRAPMENTS = "entrapments.tsv"
_EDITED = "edited"
_ADOPTED = "adopted"
_CHECKSUMS = f"{OWN}/checksums.json"


def is_headline(name: str) -> bool:
    """Whether a file speaks for the folder's one analysis, and must not outlive it."""
    is_named = name in (*TABLES, *ACCEPTED, ENTRAPMENTS, LOCK, "summary.json")
    return is_named or name.startswith("exports/") or is_report(name)


def is_report(name: str) -> bool:
    return name == "report.html" or name.startswith("plots/")


class State(Enum):
    OURS = auto()
    EDITED = auto()
    FOREIGN = auto()


def refuse_inputs(outputs: Iterable[Path], inputs: set[tuple[int, int]]) -> None:
    """`inputs` are from `identities`."""
    for file in outputs:
        if identities([file]) & inputs:
            cause = "this is an input, or a link to one, and would be lost"
            raise InputError(file, cause, "Choose another --out, or give a copy of the input.")


def identities(files: Iterable[Path]) -> set[tuple[int, int]]:
    """What is equal for a file and for every link to it."""
    return {(found.st_dev, found.st_ino) for found in map(Path.stat, filter(Path.exists, files))}


class Ledger:
    """All receipts of the folder `out`. `inputs` are the files that the analysis reads."""

    def __init__(self, out: Path, inputs: Iterable[Path] = ()) -> None:
        self.out, self.receipts, self._inputs = out, read_receipts(out), identities(inputs)
        known = {state: own for r in self.receipts.values() for state, own in r.known.items()}
        with suppress(InputError, KeyError):
            known |= read_json(out / _CHECKSUMS)["checksums"]
        self.checksums = Checksums(known)
        self._is_adopted = not self.receipts
        if self._is_adopted:
            self.receipts[_ADOPTED] = adopt(out, self.checksums)
        self.made = {n: own for r in self.receipts.values() for n, own in r.outputs.items()}
        self._recorded: dict[str, set[str | None]] = {}
        for receipt in self.receipts.values():
            for name, checksum in receipt.files.items():
                self._recorded.setdefault(name, set()).add(checksum)
        self.has_results = any(not name.startswith(("logs/", CONFIG)) for name in self._recorded)

    def save(self) -> None:
        """Must come before any job writes its receipt."""
        if self._is_adopted and self.receipts[_ADOPTED].files:
            self.receipts[_ADOPTED].write(self.out, _ADOPTED)
        self._is_adopted = False

    def save_checksums(self) -> None:
        with suppress(InputError, OSError):
            if self.checksums.used and (self.out / OWN).is_dir():
                write_json(self.out / _CHECKSUMS, {"checksums": self.checksums.used})

    def names(self) -> list[str]:
        """The recorded files that are there."""
        return [name for name in self._recorded if files_at(self.out / name) == [self.out / name]]

    def state(self, name: str) -> State:
        """Of a file that is there."""
        if name.startswith(f"{OWN}/"):
            return State.OURS
        recorded = self._recorded.get(name, set())
        folders = (self._recorded.get(str(own), ()) for own in PurePosixPath(name).parents)
        is_claimed = None in recorded or any(None in own for own in folders)
        if not recorded and not is_claimed:
            # Snakemake leaves an empty log for a job that was killed before it wrote its receipt.
            is_void = name.startswith("logs/") and not (self.out / name).lstat().st_size
            return State.OURS if is_void else State.FOREIGN
        if is_claimed and not is_headline(name):
            return State.OURS
        return State.OURS if self.checksums.of_output(self.out, name) in recorded else State.EDITED

    def guard(self, outputs: Iterable[str]) -> list[str]:
        """Refuse if writing `outputs`, files or folders, would lose an input or a user's file.

        Gives those of our files among them that were edited since.
        """
        edited = []
        for output in outputs:
            path = self.out / output
            blocking = (self.out / own for own in PurePosixPath(output).parents)
            files = files_at(path) or [own for own in blocking if own.is_file()]
            refuse_inputs(files, self._inputs)
            for file in files:
                name = file.relative_to(self.out).as_posix()
                if (state := self.state(name)) is State.FOREIGN:
                    raise InputError(
                        file,
                        f"decoyflow did not write this, and it is in the way of {output}",
                        "Move it, or choose another --out.",
                    )
                edited += [name] * (state is State.EDITED)
        return edited

    def keep_edited_headline(self) -> None:
        names = filter(is_headline, self.names())
        self.keep(name for name in names if self.state(name) is State.EDITED)

    def keep(self, edited: Iterable[str]) -> None:
        """Copy edited files to where they are safe, before they are written again."""
        for name in edited:
            file = self.out / name
            if not file.is_file() or name.startswith("work/"):
                continue
            copy = self.out / _EDITED / sha256(file)[:8] / name
            if not copy.exists():
                copy_file(file, copy)
                sys.stderr.write(f"{WARNING}{file} was edited. That version is kept as {copy}.\n")

    def remove(self, names: Iterable[str], *, disowned: Iterable[str] = ()) -> None:
        """Delete `names`, and strike them and `disowned` off. Their jobs count as unfinished."""
        names = list(names)
        refuse_inputs((self.out / name for name in names), self._inputs)
        for name in sorted(names, key=lambda name: name != "summary.json"):
            (self.out / name).unlink(missing_ok=True)
            for folder in (self.out / own for own in PurePosixPath(name).parents[:-1]):
                with suppress(OSError):
                    if [own.name for own in folder.iterdir()] == [TIMESTAMP]:
                        (folder / TIMESTAMP).unlink()
                    folder.rmdir()
        struck = {*names, *disowned}
        for key, receipt in self.receipts.items():
            if not struck.isdisjoint(receipt.files):
                receipt.files = {n: own for n, own in receipt.files.items() if n not in struck}
                receipt.task = None
                receipt.write(self.out, key)
