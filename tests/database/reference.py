"""Plain, slow versions of the database's rules, which share no code with it."""

import random
import re

from decoyflow.chemistry.enzymes import enzyme_of
from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.build import build_database
from decoyflow.io.notes import Notes

RESIDUES = "ACDEFGHIKLMNPPQRSTVWY"


def fold(peptide):
    return peptide.replace("I", "L")


def proteome(count=30, length=300, seed=0, letters=RESIDUES):
    draw = random.Random(seed)
    return {
        f"P{number:04}": "M" + "".join(draw.choices(letters, k=draw.randint(length // 2, length)))
        for number in range(count)
    }


def write(path, proteins):
    path.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in proteins.items()))
    return path


def build(fasta, kind="peptide-reversed", *, seed=1, notes=None, settings=None, **options):
    limits = {name: options.pop(name) for name in list(options) if name in Digestion.model_fields}
    return build_database(
        fasta,
        kind=kind,
        digestion=Digestion(**limits),
        settings=DatabaseSettings(**(settings or {})),
        seed=seed,
        notes=Notes() if notes is None else notes,
        **options,
    )


def sequences(database, role):
    rows = database.proteins
    keep = ~rows.is_decoy & ~rows.is_entrapment if role == "target" else rows[f"is_{role}"]
    return list(rows.sequence[keep])


def split(protein, enzyme="trypsin"):
    pattern = enzyme_of(enzyme).site_pattern
    return [piece for part in protein.split("*") for piece in re.split(pattern, part) if piece]


def peptides(proteins, digestion):
    """Every searchable peptide, by trying each start and length."""
    found = set()
    if digestion.clips:
        proteins = [*proteins, *(protein[1:] for protein in proteins if protein.startswith("M"))]
    for part in (part for protein in proteins for part in protein.split("*")):
        sites = {0, len(part)}
        if digestion.rule:
            sites |= {site.start() for site in re.finditer(digestion.rule.site_pattern, part)}
        needed = {"full": 2, "uncut": 2, "semi": 1, "unspecific": 0}[digestion.specificity]
        for start in range(len(part)) if needed < 2 else sites:
            longest = min(len(part), start + digestion.max_length)
            for end in range(start + digestion.min_length, longest + 1):
                if (start in sites) + (end in sites) >= needed:
                    missed = sum(start < site < end for site in sites)
                    if missed <= digestion.missed_cleavages:
                        found.add(fold(part[start:end]))
    return found
