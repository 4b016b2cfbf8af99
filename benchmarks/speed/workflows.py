"""The Snakemake workflow, on two cores. Each row's results stay in `work/<row>/`."""

import re
import shutil

import numpy as np
import pandas as pd

from benchmarks.measuring import DECOYFLOW, WORK, data, human_proteome, measure, side_by_side
from benchmarks.speed import inputs, peers
from benchmarks.speed.verdicts import judge, show, show_peptides
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.base import Task
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.external import SPECTRA
from decoyflow.engines.shared.queries import make_queries
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.mgf import write_mgf

CORES = 2
_RUN = (*DECOYFLOW, "run", "--cores", CORES)


def _velos():
    folder = data() / "spectra" / "pfuriosus_velos"
    return folder / "Velos005137.derived.mgf.gz", folder / "pyro_crap_target.fasta"


def _emptied(name):
    shutil.rmtree(WORK / name, ignore_errors=True)
    (WORK / name).mkdir(parents=True)
    return WORK / name


def _show_rules(out):
    """Snakemake samples a job now and then, so these peaks may be too low."""
    folder = out / "logs" / "benchmarks"
    jobs = pd.concat(
        pd.read_csv(file, sep="\t").assign(rule=file.relative_to(folder).parts[0].split(".")[0])
        for file in folder.rglob("*.tsv")
    )
    for rule, own in jobs.groupby("rule"):
        seconds, megabytes = own["s"].median(), own["max_rss"].max()
        print(f"    {rule:22}{len(own):4} x {seconds:6.1f} s, {megabytes:,.0f} MB")


def whole_run():
    """The default `run` on the P. furiosus spectra, beside Comet's search alone."""
    (spectra, fasta), folder = _velos(), _emptied("run")
    ours = measure(*_RUN, "--spectra", spectra, "--fasta", fasta, "--out", folder / "out")
    database = shutil.copy(next((folder / "out/databases").rglob("*.fasta")), folder / "td.fasta")
    comet, search, notes = get_engine("comet"), SearchSettings(), Notes(quiet=True)
    queries = make_queries(read_spectra(spectra, notes), search.charges, comet.max_charge)
    queries.write_mgf(folder / SPECTRA)
    theirs = measure(*comet.prepare(Task(search, database, folder, CORES, 0, notes)), cwd=folder)
    show_peptides({"decoyflow": ours, "Comet": theirs})
    _show_rules(folder / "out")
    judge("wall time over Comet's", ours.wall / theirs.wall, 0.5)


def results(revision, runs):
    """`run --results --no-compare` on runs of 100,000 PSMs, beside a release."""
    words = ("run", "--cores", CORES, "--results", *inputs.many_runs(runs), "--no-compare")
    programs = {"decoyflow": DECOYFLOW, revision: peers.release(revision)}
    commands = {name: (*program, *words, "--out", "out") for name, program in programs.items()}
    show_peptides(costs := side_by_side(commands, 1))
    ours, theirs = (cost.cpu / runs for cost in costs.values())
    print(f"  CPU s for each of {runs} runs, all jobs counted: {ours:.2f}, against {theirs:.2f}")
    judge(f"CPU over {revision}'s", ours / theirs, 0.5)


def planning():
    """A dry run of three engines on 1,000 runs, beside one on 100."""
    folder = _emptied("planning")
    files = [folder / f"r{number:04}.mgf" for number in range(1000)]
    for file in files:
        file.write_text(f"BEGIN IONS\nTITLE={file.stem}\nPEPMASS=500\n100 1\nEND IONS\n")
    command = (*_RUN, "--dry-run", "--fasta", _velos()[1], "--engines", "sage,comet,xtandem")
    commands = {
        f"{n} runs": (*command, "--out", "out", "--spectra", *files[:n]) for n in (100, 1000)
    }
    show(costs := side_by_side(commands, 1))
    judge("CPU of 1,000 over 100", costs["1000 runs"].cpu / costs["100 runs"].cpu, 12)


def human():
    """Three short runs against the human proteome with entrapment, with the embedded engine."""
    folder, spectra = _emptied("human"), read_spectra(_velos()[0], Notes(quiet=True))
    files = [folder / f"r{number}.mgf" for number in range(3)]
    for start, file in enumerate(files):
        write_mgf(spectra.take(np.arange(start, len(spectra), 10)), file)
    search = ("--fasta", human_proteome(), "--entrapment", "shuffled", "--out", folder / "out")
    cost = measure(*_RUN, "--spectra", *files, *search, "--", "--until", "search")
    declared = re.findall(r"(?s)rule search:.*?mem_mb=(\d+)", cost.output)
    show({"up to the search": cost})
    _show_rules(folder / "out")
    judge("peak over the declared memory", cost.megabytes / int(declared[0]), 1)
    judge("declared GB", int(declared[0]) / 1024, 16)
    judge("search jobs, each of which builds one index", len(declared), 1)
