"""What real small samples give with 50 decoys for each target, and how much is entrapment.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.builtin.counts

The foreign proteins are ordinary targets of the FASTA, so the counts include them.
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.builtin.cases import Case, concluded, searched
from benchmarks.builtin.error import LEVELS
from benchmarks.measuring import data
from benchmarks.product import database_of
from decoyflow.config.database import MANY
from decoyflow.config.search import SearchSettings
from decoyflow.plan.decoys import AUTO_DECOYS

ION_TRAP = SearchSettings(fragment_tolerance="0.5 Da")
TOF = SearchSettings(precursor_tolerance="30 ppm", fragment_tolerance="0.05 Da")
STANDARDS = ["spectra/openms_bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz"]
E_COLI = ["fasta/ecoli/ecoli_k12_target.fasta.gz"]
# The runs, the FASTA files, the search, and a pattern for the ids of foreign proteins.
SAMPLES = [
    (["openms_bsa/BSA1.mzML.gz", "openms_bsa/BSA2.mzML.gz"], STANDARDS, ION_TRAP, "_SORC5"),
    (["ups2_maxis/ups2_maxis.mgf.gz"], ["fasta/crap/crap.fasta", *E_COLI], TOF, "^VIMSS"),
    (["openms_ecoli/Ecoli_MS2_small.mzML.gz"], E_COLI, ION_TRAP, None),
]


def accepted_proteins(outcome):
    """The `proteins` of each accepted PSM, peptide and protein group."""
    matches, groups = outcome.matches, outcome.proteins["picked"].table.query("accepted")
    forms = (matches.column("form", e.rows[outcome.accepted(e)]) for e in outcome.levels.values())
    return [*map(matches.forms["proteins"].take, forms), groups["proteins"]]


def cell(proteins: pd.Series, foreign):
    if not foreign:
        return str(len(proteins))
    is_foreign = proteins.reset_index(drop=True).str.split(";").explode().str.contains(foreign)
    return f"{len(proteins)} ({is_foreign.groupby(level=0).all().sum()})"


def main(folder):
    print(
        "| run | level | PSMs | peptides | proteins | method | best protein |\n" + "|---" * 7 + "|"
    )
    for files, fastas, search, foreign in SAMPLES:
        database = database_of([data() / fasta for fasta in fastas], search, kind=MANY)
        spectra = {
            Path(file).name.split(".")[0]: Case(file, "", search).spectra() for file in files
        }
        for name, run in spectra.items():
            run.write(folder / name)
        runs = {name: folder / name for name in spectra}
        for name, table in searched("builtin", runs, database, search, AUTO_DECOYS).items():
            for outcome in concluded(table, spectra[name], database, search, levels=LEVELS):
                lists, level = accepted_proteins(outcome), outcome.experiment.settings.fdr
                cells = [name, f"{level:.0%}", *(cell(each, foreign) for each in lists)]
                print(f"| {' | '.join([*cells, outcome.used, *lists[-1][:1]])} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
