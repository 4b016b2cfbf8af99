"""The usual contaminants: which they are, and whether a database has any."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decoyflow.bundle import RESOURCES
from decoyflow.io.files import atomic, numbered_lines
from decoyflow.io.notes import Notes
from decoyflow.sources import uniprot
from decoyflow.sources.choice import some

if TYPE_CHECKING:
    import pandas as pd

NAME = "contaminants"
_HEADER = re.compile(r">(?:\w+\|)?([^|\s]+)")
# A pattern for the header and a peptide, either of which shows the protein.
_PIG_TRYPSIN = ("TRYP_PIG|P00761", "LGEHNIDVLEGNEQFINAAK")
_COW_TRYPSIN = ("TRY1_BOVIN|P00760", "LGEDNINVVEGNEQFISASK")
_HUMAN_KERATIN = ("K2C1_HUMAN|K1C10_HUMAN|P04264|P13645", "GSLGGGFSSGGFSGGSFSR")


def usual_accessions() -> list[str]:
    lines = (RESOURCES / "contaminants.tsv").read_text(encoding="utf-8").splitlines()
    return [line.split("\t")[0] for line in lines if not line.startswith("#")][1:]


def write_usual(
    path: Path, targets: Iterable[Path], notes: Notes, *, release: str | None = None
) -> dict[str, Any]:
    """Write those that the FASTA files `targets` do not hold already, and give their source."""
    wanted = usual_accessions()
    try:
        cached, source = uniprot.fetch(uniprot.Query.entries(NAME, wanted), notes, release=release)
        text = cached.read_text(encoding="utf-8", errors="replace")
    except uniprot.NoEntries:
        text, source = "", {"kind": "uniprot", "name": NAME, "release": "unknown"}
    sent = {_accession(record): record for record in re.split(r"(?m)^(?=>)", text) if record}
    found = {accession: sent[accession] for accession in wanted if accession in sent}
    if absent := [accession for accession in wanted if accession not in found]:
        notes.warn(
            "missing-contaminants",
            f"UniProt did not send {len(absent)} of the usual contaminants: {some(absent)}.",
            "Add a FASTA file of them to --contaminants if they matter to you.",
        )
    lines = (line for file in targets for _, line in numbered_lines(file))
    held = {_accession(line) for line in lines if line.startswith(">")}
    added = {accession: found[accession] for accession in found if accession not in held}
    if len(added) < len(found):
        notes.info(
            "contaminants-in-fasta",
            f"{len(found) - len(added)} of the usual contaminants are among the target proteins "
            "already, and are not flagged.",
        )
    with atomic(path) as partial:
        partial.write_text("".join(added.values()), encoding="utf-8")
    return source | {"entries": len(added)}


def _accession(header: str) -> str:
    """Of `>sp|P00761|TRYP_PIG`, or the first word of any other header."""
    found = _HEADER.match(header)
    return found[1] if found else ""


def warn_if_none(proteins: "pd.DataFrame", notes: Notes) -> None:
    """Human keratins alone, or cow trypsin alone, may just be part of that species' proteome."""
    targets = proteins[~proteins["is_decoy"] & ~proteins["is_entrapment"]]
    ids, sequences = targets["id"], targets["sequence"]

    def holds(header: str, peptide: str) -> bool:
        return ids.str.contains(header).any() or sequences.str.contains(peptide, regex=False).any()

    if not (
        targets["is_contaminant"].any()
        or ids.str.contains(r"(?i)contaminant|\bcrap").any()
        or holds(*_PIG_TRYPSIN)
        or (holds(*_COW_TRYPSIN) and holds(*_HUMAN_KERATIN))
    ):
        notes.warn(
            "no-contaminants",
            "The database has no contaminants, so spectra of trypsin, keratins and the like can "
            "only match wrong peptides.",
            "Add --contaminants with a FASTA file or 'usual', or 'none' if you want none.",
        )
