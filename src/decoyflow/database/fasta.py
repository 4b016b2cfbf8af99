"""Reading and writing one FASTA file."""

import gzip
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

import pandas as pd

from decoyflow.io import files
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes

MAX_PROTEIN_RESIDUES = 1_000_000
MAX_HEADER_CHARACTERS = 1_000_000

_LINE_WIDTH = 60
_NOT_A_RESIDUE = re.compile(r"[^A-Za-z*]")
# A, C, G, T, U and N are about a quarter of any proteome.
_NUCLEOTIDE_SHARE, _NUCLEOTIDE_MIN_LETTERS = 0.9, 20


def read_fasta(path: Path, notes: Notes) -> pd.DataFrame:
    """The records with a sequence, in file order: id, description, sequence and header's line."""
    records, empty = [], []
    for line, header, sequence in read_records(path):
        words = header.split(None, 1)
        if not words:
            raise InputError(
                path, "the header has no name", "Put the protein's id after '>'.", f"line {line}"
            )
        if sequence:
            records.append((words[0], words[1] if len(words) > 1 else "", sequence, line))
        else:
            empty.append(words[0])
    if not records:
        raise InputError(path, "it holds no protein sequence", "Check the step that wrote it.")
    _refuse_nucleotides(path, [record[2] for record in records])
    if empty:
        notes.warn(
            "empty-fasta-records",
            f"{path.name}: dropped {len(empty):,} empty record(s), such as {min(empty)}.",
            "Check that the file is complete.",
        )
    return pd.DataFrame(records, columns=["id", "description", "sequence", "line"])


def read_records(path: Path) -> Iterator[tuple[int, str, str]]:
    header, header_line, size = None, 0, 0
    parts: list[str] = []
    for number, raw in files.numbered_lines(path):
        plain = raw.isascii() and raw.encode().isalpha()
        # Files joined with `cat` carry their byte-order marks into the middle.
        line = raw if plain else raw.strip().lstrip("\ufeff")
        if not line or line[0] in ";#":
            continue
        if line[0] == ">":
            if header is not None:
                yield header_line, header, "".join(parts).upper().strip("*")
            header, header_line, parts, size = line[1:], number, [], 0
            if len(header) > MAX_HEADER_CHARACTERS:
                cause = f"the header is past the limit of {MAX_HEADER_CHARACTERS:,} characters"
                raise InputError(path, cause, "Shorten it.", f"line {number}")
            continue
        if header is None:
            raise InputError(
                path,
                "this is not FASTA, which starts with a '>' header",
                "Give a protein FASTA file.",
                f"line {number}",
            )
        if not plain:
            line = _residues(line, path, number)
        parts.append(line)
        size += len(line)
        if size > MAX_PROTEIN_RESIDUES:
            raise InputError(
                path,
                f"the sequence is longer than the limit of {MAX_PROTEIN_RESIDUES:,} residues",
                "Give proteins rather than a genome, or split the record.",
                f"line {header_line}",
            )
    if header is not None:
        yield header_line, header, "".join(parts).upper().strip("*")


def _residues(line: str, path: Path, number: int) -> str:
    line = "".join(line.split())
    if found := _NOT_A_RESIDUE.search(line):
        remedies = {
            ">": "Start each header on a new line; joined files may lack a final newline.",
            "-": "Remove the gaps of an alignment.",
        }
        remedy = remedies.get(found[0], "A sequence may hold only letters and '*'.")
        raise InputError(path, f"{found[0]!r} is not a residue", remedy, f"line {number}")
    return line


def _refuse_nucleotides(path: Path, sequences: list[str]) -> None:
    letters = others = 0
    for sequence in sequences:
        letters += len(sequence)
        others += len(sequence.encode().translate(None, b"ACGTUN"))
    if letters >= _NUCLEOTIDE_MIN_LETTERS and letters - others >= _NUCLEOTIDE_SHARE * letters:
        raise InputError(
            path,
            f"these are nucleotides: {1 - others / letters:.0%} of the letters are A, C, G, T, U "
            "or N",
            "Give protein sequences, or translate these first.",
        )


@contextmanager
def fasta_output(path: Path) -> Iterator[BufferedIOBase]:
    """A stream that becomes `path` when complete, gzipped if the name ends in .gz."""
    with files.atomic(path) as partial, partial.open("wb") as stream:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0) as packed:
                yield packed
        else:
            yield stream


def write_fasta(path: Path, proteins: pd.DataFrame) -> None:
    """Write the columns id, description and sequence."""
    columns = (proteins[name].tolist() for name in ("id", "description", "sequence"))
    with fasta_output(path) as stream:
        for name, description, sequence in zip(*columns, strict=True):
            lines = [sequence[at : at + _LINE_WIDTH] for at in range(0, len(sequence), _LINE_WIDTH)]
            stream.write("\n".join([f">{name} {description}".rstrip(), *lines, ""]).encode())
