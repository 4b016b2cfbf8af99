"""The command line's grammar. A flag whose `dest` is a setting's key sets that setting."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from decoyflow import __version__
from decoyflow.registry.engines import ENGINES
from decoyflow.registry.exports import EXPORTS
from decoyflow.registry.methods import AUTO, METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS

Parser = argparse.ArgumentParser
_FILES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "FILE"}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Words after `--` go to Snakemake, for the commands that start it."""
    words, passed = list(argv), []
    if words[:1] in (["run"], ["calibrate"], ["reproduce"]) and "--" in words:
        words, passed = words[: words.index("--")], words[words.index("--") + 1 :]
    parser = _parser()
    if not words:
        parser.print_help(sys.stderr)
        parser.exit(2)
    arguments = parser.parse_args(words)
    arguments.snakemake = passed
    return arguments


def _parser() -> Parser:
    parser = Parser(
        prog="decoyflow",
        description="Peptides and proteins from tandem mass spectra, with a checked error rate.",
    )
    parser.add_argument("--version", action="version", version=f"decoyflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_arguments in _COMMANDS.items():
        summary = add_arguments.__doc__
        add_arguments(
            commands.add_parser(
                name,
                help=summary,
                description=summary,
                argument_default=argparse.SUPPRESS,
                allow_abbrev=False,
            )
        )
    return parser


def _settings(parser: Parser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML file of settings")
    parser.add_argument(
        "--set", action="append", metavar="KEY=VALUE", help="any setting: search.enzyme=Lys-C"
    )


def _reading(parser: Parser) -> None:
    add = parser.add_argument_group("reading finished results").add_argument
    add("--decoy-results", **_FILES, help="separate decoy searches, in the results' order")
    add("--score", metavar="NAME", help="rank by this column, not the engine's main score")
    add("--lower-is-better", action="store_true", help="low values of the score are good")
    add("--decoy-tag", metavar="TAG", help="text that marks decoy proteins (default: detected)")
    add("--split-precursors", action="store_true", help="one winner per scan and precursor mass")


def _statistics(parser: Parser) -> None:
    add = parser.add_argument_group("statistics").add_argument
    add("--fdr", metavar="LEVEL", help="the error rate to accept at (default: 0.01)")
    add("--method", help=f"{AUTO} (default), {', '.join(METHODS)}")
    add("--features", metavar="NAME,NAME", help="the features of a learned method")
    add("--protein-method", metavar="NAME", help=f"{', '.join(PROTEIN_METHODS)} (default: first)")
    add("--groups", metavar="RULE,RULE", help="hold the FDR within: modified, fasta, run, ...")
    add("--entrapment-tag", metavar="TAG", help="text that marks entrapment proteins")
    add(
        "--entrapment-ratio",
        metavar="R",
        help="entrapments for each peptide: to build, or searched",
    )
    add("--calibration", metavar="FILE", help="a calibration.json, for calibrated E-values")
    add("--seed", metavar="N", help="seeds decoys, folds and ties (default: 1)")
    add("--compare", action=argparse.BooleanOptionalAction, help="compute the other methods too")
    add("--no-report", dest="report", action="store_false", help="tables only")
    add("--exports", metavar="NAME,NAME", help=", ".join(EXPORTS))
    add("--runs", metavar="FILE", help="a run sheet: run, file, sample, fraction, search")


def _searching(parser: Parser) -> None:
    add = parser.add_argument_group("searching").add_argument
    add("--spectra", **_FILES, help="mzML, mzXML, MGF, ms2, Thermo .raw or Bruker .d")
    add("--engines", metavar="NAME,NAME", help=f"{', '.join(ENGINES)} (default: the first)")
    for ion, default in (("precursor", "10 ppm"), ("fragment", "0.02 Da")):
        add(
            f"--{ion}-tolerance",
            dest=f"search.{ion}_tolerance",
            metavar="WIDTH",
            help=f'or auto, to measure it (default: "{default}")',
        )


def _snakemake(parser: Parser) -> None:
    parser.epilog = "Words after -- go to Snakemake, as in: -- --keep-going"
    add = parser.add_argument_group("scheduling").add_argument
    add("--out", metavar="DIR", help="the results folder")
    add("--cores", metavar="N", default="all", help="the cores to use (default: all)")
    add("--profile", default=None, help="slurm, or the path of a Snakemake profile")
    add(
        "--dry-run",
        "-n",
        action="store_true",
        default=False,
        help="only show the plan",
    )


def _run(parser: Parser) -> None:
    """run the workflow, from spectra, finished results or a PRIDE project"""
    add = parser.add_argument
    add("--fasta", **_FILES, help="FASTA files, or a UniProt proteome such as UP000005640")
    add("--contaminants", **_FILES, help="FASTA files of contaminants, or 'usual'")
    add("--decoys", metavar="KIND,KIND", help="default: peptide-reversed")
    add("--co-isolated", action="store_true", help="search each spectrum for a second peptide")
    add(
        "--isolation-window", metavar="M/Z", help="its width, where a file states none (default: 2)"
    )
    add("--decoys-per-target", metavar="auto|N", help="many help a small sample (default: auto)")
    add("--audit", nargs="?", const=True, metavar="N", help="test the FDR in N more searches (10)")
    add("--entrapment", metavar="shuffled|FASTA", help="add entrapment to the published search")
    add("--results", **_FILES, help="finished search results; --spectra adds evidence to them")
    add("--pride", dest="pride.accession", metavar="PXD", help="download this project")
    add(
        "--files",
        dest="pride.files",
        nargs="+",
        action="extend",
        metavar="GLOB",
        help="which of its files",
    )
    add("--sdrf", metavar="FILE", help="an SDRF file, as run sheet and search settings")
    add("--demo", action="store_true", help="simulate the spectra and the FASTA")
    for add_group in (_settings, _searching, _statistics, _reading, _snakemake):
        add_group(parser)


def _fdr(parser: Parser) -> None:
    """estimate the error of finished search results, in one process"""
    parser.add_argument("results", nargs="+", metavar="FILE", help="results of any engine")
    parser.add_argument("--out", metavar="DIR", required=True, help="the results folder")
    parser.add_argument("--fasta", **_FILES, help="the proteins that were searched")
    for add_group in (_settings, _statistics, _reading):
        add_group(parser)


def _convert(parser: Parser) -> None:
    """write results of any format as one table of matches"""
    parser.add_argument("results", nargs="+", metavar="FILE", help="results of one engine")
    _out_file(parser, "FILE.tsv or FILE.parquet")
    _settings(parser)
    _reading(parser)


def _out_file(parser: Parser, meaning: str) -> None:
    parser.add_argument(
        "--out", dest="file", type=Path, metavar="FILE", required=True, help=meaning
    )


def _decoys(parser: Parser) -> None:
    """write a FASTA with decoys, named DECOY_<id>"""
    add = parser.add_argument
    add("fasta", nargs="+", metavar="FASTA", help="the targets")
    _out_file(parser, "the FASTA to write")
    add(
        "--kind",
        dest="decoys",
        metavar="KIND",
        help="peptide-reversed (default), peptide-shuffled, reversed, shuffled, random or markov",
    )
    add("--decoys-only", action="store_true", default=False, help="leave out the targets")
    add("--contaminants", **_FILES, help="FASTA files of contaminants")
    add("--entrapment", metavar="shuffled|FASTA", help="add entrapment, named ENTRAP_<id>")
    add(
        "--entrapment-ratio", metavar="R", help="shuffled entrapments for each peptide (default: 1)"
    )
    add("--enzyme", dest="search.enzyme", metavar="NAME", help="default: trypsin")
    add("--decoy-tag", metavar="TAG", help="text that marks decoys already in the FASTA")
    add("--seed", metavar="N", help="default: 1")
    _settings(parser)


def _count(text: str) -> int:
    try:
        number = float(text.replace("_", ""))
    except ValueError:
        number = 0
    if not 1 <= number < 1e15:
        raise argparse.ArgumentTypeError(f"'{text}' is no count; write, for example, 5 or 1e8")
    return int(number)


def _random_db(parser: Parser) -> None:
    """write a random FASTA without the peptides of given proteins"""
    add = parser.add_argument
    add("--residues", type=_count, required=True, metavar="N", help="how many to draw: 1e8")
    _out_file(parser, "the FASTA to write")
    add("--exclude", **_FILES, type=Path, default=[], help="the proteins to leave out")
    add("--min-length", type=_count, default=5, metavar="L", help="of their peptides (default: 5)")
    add("--frequencies", default="robinson", help="robinson (default), or a table's path")
    add("--seed", metavar="N", help="default: 1")


def _calibrate(parser: Parser) -> None:
    """calibrate the engines' E-values against random databases"""
    add = parser.add_argument
    add("--exclude", dest="calibrate.exclude", **_FILES, help="all that the sample may contain")
    add("--sizes", dest="calibrate.sizes", metavar="N,N", help="of the databases, in residues")
    add("--seed", metavar="N", help="default: 1")
    for add_group in (_settings, _searching, _snakemake):
        add_group(parser)


def _reproduce(parser: Parser) -> None:
    """run a finished analysis again, and compare the tables"""
    parser.add_argument("lock", type=Path, metavar="LOCK", help="a run's decoyflow.lock.json")
    _snakemake(parser)


def _init(parser: Parser) -> None:
    """write a commented config and a run sheet to edit"""
    parser.add_argument("folder", type=Path, metavar="DIR")


_COMMANDS = {
    "run": _run,
    "fdr": _fdr,
    "convert": _convert,
    "decoys": _decoys,
    "random-db": _random_db,
    "calibrate": _calibrate,
    "reproduce": _reproduce,
    "init": _init,
}
