"""The false share of small samples, across the switch to many decoys for each target.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.builtin.error [--ordinary sage] [--table FILE]

A batch has its own seed and database: a random part of the sample's proteome, and 500,000 random
residues of a foreign one, less the peptides that it shares with the whole of the sample's. Its
samples are random spectra of a large run. Each is searched with 50 decoys. It is searched with one
too, unless that found under half the proteins that would prevent the switch.

With N_E entrapments among N accepted, the false share is taken as N_E (1 + 1/r) / N, at most 1,
and as 0 if nothing is accepted. Standard errors are those of the batches' means, since the samples
of a batch share a database, and many spectra if the run is short.
"""

import argparse
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.builtin.cases import CASES, concluded, searched
from benchmarks.measuring import data
from benchmarks.product import database_of
from decoyflow.config.database import MANY
from decoyflow.database.fasta import write_fasta
from decoyflow.database.model import ENTRAPMENT_PREFIX
from decoyflow.plan.decoys import AUTO_DECOYS, shortfall

LEVELS = (0.01, 0.05)
FOREIGN = {
    "E. coli": ("fasta/ecoli/ecoli_k12_target.fasta.gz", ""),
    "S. cellulosum": ("spectra/openms_bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz", "_SORC5"),
    "yeast": ("fasta/yeast/yeast_uniprot.fasta.gz", ""),
}
FOREIGN_RESIDUES = 500_000
SAMPLES_IN_A_BATCH = 9


class Design(NamedTuple):
    kind: str
    run: str
    own: float  # the share of the sample's proteome that is in the database
    spectra: tuple[int, int]  # the fewest and the most
    repeats: int = 1  # a spectrum occurs up to so many times, half of them under the square root


DESIGNS = [
    Design("plain", "P. furiosus", 1, (50, 3000)),
    Design("plain", "P. furiosus", 0.1, (50, 3000)),
    Design("plain", "P. furiosus", 0.02, (50, 3000)),
    Design("plain", "HeLa", 0.08, (50, 2500)),
    Design("plain", "HeLa", 0.02, (500, 2500)),
    Design("near the switch at 1%", "P. furiosus", 1, (400, 520)),
    Design("near the switch at 5%", "P. furiosus", 0.3, (150, 300)),
    Design("repeated spectra", "P. furiosus", 0.1, (200, 3000), 50),
    Design("repeated spectra", "HeLa", 0.08, (200, 3000), 50),
    Design("wrong proteome", "P. furiosus", 0, (50, 3000)),
    Design("wrong proteome", "HeLa", 0, (50, 2500)),
    Design("wrong proteome", "P. furiosus", 0, (200, 3000), 50),
    *(Design("plain", "P. furiosus", own, (50, 600)) for own in (0.5, 0.2, 0.05, 0.02)),
    Design("near the switch at 1%", "P. furiosus", 1, (330, 450)),
    *(Design("near the switch at 5%", "P. furiosus", own, (50, 200)) for own in (1, 0.5)),
    *(Design("repeated spectra", "P. furiosus", own, (50, 600), 50) for own in (0.5, 0.2, 0.1)),
    *(Design("wrong proteome", "P. furiosus", 0, (50, 600), repeats) for repeats in (1, 50)),
]


@cache
def spectra_of(run):
    return CASES[run].spectra()


@cache
def proteomes(run, foreign):
    """The sample's proteins, and the foreign ones."""
    case, (file, tag) = CASES[run], FOREIGN[foreign]
    table = database_of(
        data() / case.fasta, case.search, kind=MANY, entrapment=data() / file
    ).proteins
    is_foreign = table["is_entrapment"]
    return table[~is_foreign], table[is_foreign & table["id"].str.contains(tag)]


def draw_sample(design, rng):
    whole = spectra_of(design.run)
    size = round(np.exp(rng.uniform(*np.log(design.spectra))))
    copies = np.rint(design.repeats ** rng.uniform(size=size)).astype(int)
    chosen = rng.choice(len(whole), min(size, len(whole)), replace=False)
    sample = whole.take(np.repeat(chosen, copies[: len(chosen)])[:size])
    sample.index["spectrum"] = [str(number) for number in range(size)]
    return sample


def tally(outcome, level):
    """The accepted and the entrapments among them, at each level."""
    found = {}
    for name, estimates in outcome.levels.items():
        passing = estimates.rows[(estimates.q_value <= level) & ~estimates.is_decoy]
        found[name] = len(passing), int(outcome.matches.column("is_entrapment", passing).sum())
    groups = outcome.proteins["picked"].table.query("accepted")
    return found | {"proteins": (len(groups), int(groups["is_entrapment"].sum()))}


def run_batch(number, design, foreign, ordinary, folder):
    rng, search = np.random.default_rng(number), CASES[design.run].search
    own, others = proteomes(design.run, foreign)
    others = others.sample(frac=1, random_state=rng)
    others = others[others["sequence"].str.len().cumsum() <= FOREIGN_RESIDUES]
    if not design.own:
        others = others.assign(id=others["id"].str.removeprefix(ENTRAPMENT_PREFIX))
    write_fasta(
        folder / "db.fasta", pd.concat([own.sample(frac=design.own, random_state=rng), others])
    )
    samples = {str(n): draw_sample(design, rng) for n in range(SAMPLES_IN_A_BATCH)}
    for name, sample in samples.items():
        sample.write(folder / name)
    runs = {name: folder / name for name in samples}
    for engine, kind, decoys in ("builtin", MANY, AUTO_DECOYS), (ordinary, "peptide-reversed", 1):
        if not runs:
            break
        database = database_of(folder / "db.fasta", search, kind=kind, seed=number)
        factor = 1 + 1 / database.stats["entrapment_ratio"] if design.own else None
        for name, table in searched(engine, runs, database, search, decoys, number).items():
            outcomes = concluded(table, samples[name], database, search, number, LEVELS)
            for level, outcome in zip(LEVELS, outcomes, strict=True):
                counts = tally(outcome, level)
                is_short = bool(shortfall({what: n for what, (n, _) in counts.items()}, level))
                for what, (accepted, trapped) in counts.items():
                    false = min(trapped * factor, accepted) if factor else accepted
                    yield {
                        "batch": number,
                        "kind": design.kind,
                        "run": design.run,
                        "foreign": foreign,
                        "sample": name,
                        "spectra": len(samples[name]),
                        "decoys": decoys,
                        "method": outcome.used,
                        "level": level,
                        "what": what,
                        "is_short": is_short,
                        "accepted": accepted,
                        "entrapments": trapped,
                        "false_share": false / max(accepted, 1),
                    }
            if counts["proteins"][0] * level < 1:
                del runs[name]


def summarize(rows):
    same = ["batch", "sample", "level", "what"]
    stays = (rows["decoys"] == 1) & ~rows["is_short"]
    rows = rows.assign(switched=~stays.groupby([rows[key] for key in same]).transform("any"))
    rows["kind"] = rows["kind"].str.replace(r" at \d%", "", regex=True)
    for title, chosen in {
        "With `auto`": rows[rows["switched"] == (rows["decoys"] > 1)],
        "With 50 decoys throughout": rows[rows["decoys"] > 1],
    }.items():
        print(f"\n{title}: the mean false share in %, and its standard error\n")
        print("| samples | number | level | switched | PSMs | peptides | proteins |")
        print("|---" * 7 + "|")
        for kind, own in [*chosen.groupby("kind", sort=False), ("all", chosen)]:
            for level, at in own.groupby("level"):
                means = 100 * at.groupby(["what", "batch"])["false_share"].mean()
                cells = [
                    f"{means[w].mean():.1f} ± {means[w].sem():.1f}" for w in at["what"].unique()
                ]
                count, switched = len(at) // len(cells), at["switched"].mean()
                print(f"| {kind} | {count} | {level:.0%} | {switched:.0%} | {' | '.join(cells)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=len(DESIGNS))
    parser.add_argument("--first", type=int, default=0, help="the number of the first batch")
    parser.add_argument("--ordinary", default="builtin", help="the engine with one decoy")
    parser.add_argument("--table", type=Path, help="where to keep every sample's counts")
    arguments, rows = parser.parse_args(), []
    for number in range(arguments.first, arguments.first + arguments.batches):
        turn, place = divmod(number, len(DESIGNS))
        foreign = list(FOREIGN)[(turn + place) % len(FOREIGN)]
        with tempfile.TemporaryDirectory() as scratch:
            rows += run_batch(number, DESIGNS[place], foreign, arguments.ordinary, Path(scratch))
        print(f"batch {number}: {time.process_time():.0f} CPU s so far", flush=True)
        if arguments.table:
            pd.DataFrame(rows).to_csv(arguments.table, sep="\t", index=False)
    summarize(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
