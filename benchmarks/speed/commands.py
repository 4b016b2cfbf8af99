"""The commands that run in one process."""

import sys

from benchmarks.measuring import DECOYFLOW, data, human_proteome, side_by_side
from benchmarks.speed import inputs, peers
from benchmarks.speed.verdicts import judge, show, show_peptides


def _fdr(pin, method, program=DECOYFLOW):
    return *program, "fdr", pin, "--method", method, "--no-report", "--out", "out"


def help_text():
    """`decoyflow --help`, beside importing pandas."""
    commands = {"--help": (*DECOYFLOW, "--help"), "pandas": (sys.executable, "-c", "import pandas")}
    show(costs := side_by_side(commands, 5))
    judge("CPU over pandas'", costs["--help"].cpu / costs["pandas"].cpu, 1)


def decoys():
    """Peptide-shuffled decoys for the human proteome, beside pyteomics' protein shuffle."""
    fasta = human_proteome()
    ours = (*DECOYFLOW, "decoys", fasta, "--kind", "peptide-shuffled", "--out", "decoys.fasta")
    show(costs := side_by_side({"decoyflow": ours, "pyteomics": peers.protein_shuffle(fasta)}))
    judge("CPU over pyteomics'", costs["decoyflow"].cpu / costs["pyteomics"].cpu, 1)


def tdc(revision):
    """`fdr --method tdc` on a million PSMs, beside a release and `pandas.read_csv`."""
    pin = inputs.large_pin()
    programs = {"decoyflow": DECOYFLOW, revision: peers.release(revision)}
    commands = {name: _fdr(pin, "tdc", program) for name, program in programs.items()}
    show_peptides(costs := side_by_side(commands | {"read_csv": peers.read_csv(pin)}))
    print(f"  CPU over read_csv's: {costs['decoyflow'].cpu / costs['read_csv'].cpu:.3g}")
    judge(f"CPU over {revision}'s", costs["decoyflow"].cpu / costs[revision].cpu, 0.6)


def methods():
    """The other methods on a million PSMs, beside `tdc`."""
    pin, most = inputs.large_pin(), {"gld": 1.3, "spline": 1.3, "mixture": 3}
    commands = {name: _fdr(pin, name) for name in ("tdc", *most)}
    show(costs := side_by_side(commands))
    for name, limit in most.items():
        judge(f"CPU of {name} over tdc's", costs[name].cpu / costs["tdc"].cpu, limit)


def real_pins():
    """Rescoring each real PIN, beside ristretto and mokapot."""
    for pin in map(inputs.unpacked, sorted(data().glob("psms/*/*.pin.gz"))):
        others = {"ristretto": peers.ristretto(pin), "mokapot": peers.mokapot(pin)}
        show_peptides(costs := side_by_side({pin.stem: _fdr(pin, "rescore")} | others, 1))
        fastest = min(costs[name].cpu for name in others)
        judge("CPU over the faster peer's", costs[pin.stem].cpu / fastest, 1)


def rescore():
    """Rescoring a million PSMs, beside ristretto."""
    pin = inputs.large_pin()
    ours = _fdr(pin, "rescore")
    # Ristretto takes minutes, so it runs once, and the mean of ours on either side is compared.
    commands = {"before": ours, "ristretto": peers.ristretto(pin), "after": ours}
    show_peptides(costs := side_by_side(commands, 1))
    before, theirs, after = costs.values()
    judge("CPU over ristretto's", (before.cpu + after.cpu) / 2 / theirs.cpu, 1 / 30)
    judge("GB", max(before.megabytes, after.megabytes) / 1024, 1)
