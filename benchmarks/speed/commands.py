"""The commands that run in one process."""

import re
import sys

from benchmarks.measuring import DECOYFLOW, data, human_proteome, side_by_side
from benchmarks.speed import inputs, peers
from benchmarks.speed.verdicts import judge, show


def _fdr(pin, method):
    return *DECOYFLOW, "fdr", pin, "--method", method, "--no-report", "--out", "out"


def _show_peptides(costs):
    """So that a gain in speed cannot hide a loss of identifications."""
    for name, cost in costs.items():
        found = re.findall(r"([\d,]+) peptides", cost.output)
        print(f"  {name:24}{cost}; {found[-1]} peptides at 1%", flush=True)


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


def methods():
    """`fdr` on a million PSMs, beside `pandas.read_csv`."""
    pin, most = inputs.large_pin(), {"gld": 1.3, "spline": 1.3, "mixture": 3}
    commands = {name: _fdr(pin, name) for name in ("tdc", *most)}
    show(costs := side_by_side({"read_csv": peers.read_csv(pin)} | commands))
    judge("CPU of tdc over read_csv's", costs["tdc"].cpu / costs["read_csv"].cpu, 3)
    for name, limit in most.items():
        judge(f"CPU of {name} over tdc's", costs[name].cpu / costs["tdc"].cpu, limit)


def real_pins():
    """Rescoring each real PIN, beside ristretto and mokapot."""
    for pin in map(inputs.unpacked, sorted(data().glob("psms/*/*.pin.gz"))):
        others = {"ristretto": peers.ristretto(pin), "mokapot": peers.mokapot(pin)}
        _show_peptides(costs := side_by_side({pin.stem: _fdr(pin, "rescore")} | others, 1))
        fastest = min(costs[name].cpu for name in others)
        judge("CPU over the faster peer's", costs[pin.stem].cpu / fastest, 1)


def rescore():
    """Rescoring a million PSMs, beside ristretto."""
    pin = inputs.large_pin()
    costs = side_by_side({"decoyflow": _fdr(pin, "rescore")})
    _show_peptides(costs := costs | side_by_side({"ristretto": peers.ristretto(pin)}, 1))
    judge("CPU over ristretto's", costs["decoyflow"].cpu / costs["ristretto"].cpu, 1 / 15)
    judge("GB", costs["decoyflow"].megabytes / 1024, 1)
