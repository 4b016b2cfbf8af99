"""A whole engine in one file. It counts the b and y ions of unmodified tryptic peptides."""

import numpy as np
import pandas as pd
from pyteomics import mass, parser

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.engines.shared.base import PEPTIDE_COLUMNS, Engine
from decoyflow.engines.shared.entries import streamed
from decoyflow.registry import About

ABOUT = About("Peak Counter", "The manual of Peak Counter.")


def shared_peaks(peptide, mz):
    ions = [
        mass.fast_mass(part, ion_type=kind, charge=1)
        for at in range(1, len(peptide))
        for kind, part in (("b", peptide[:at]), ("y", peptide[at:]))
    ]
    return (np.abs(np.subtract.outer(ions, mz)).min(axis=1) < 0.02).sum()


class Toy(Engine):
    score = ("peaks", "none")

    def version(self):
        return "0.1"

    def mappings(self, search):
        return ["modifications are not tried."]

    def open(self, task):
        known = [
            (peptide, name, mass.fast_mass(peptide))
            for name, protein, _ in streamed(task.fasta)
            for peptide in parser.cleave(protein, "trypsin", min_length=task.search.min_length)
        ]

        def search(queries):
            rows = [
                (query, peptide, peptide, 0, name, shared_peaks(peptide, queries.peaks(query)[0]))
                for query, observed in enumerate(queries.mass)
                for peptide, name, expected in known
                if abs(observed - expected) < 0.05
            ]
            frame = pd.DataFrame(rows, columns=["query", *PEPTIDE_COLUMNS, "score"])
            return PsmTable(frame, Origin(self.name, *self.score))

        return search
