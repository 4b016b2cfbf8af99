"""Ways to call decoyflow as a user does, and to read what it writes."""

import json
import re
import subprocess
import sys

import pandas as pd

from decoyflow.cli import main

TEXT = ("run", "spectrum", "peptide", "sequence", "proteins", "runs", "samples", "fractions")


def decoyflow(*words):
    """Run a command in this process. It must succeed."""
    assert main([str(word) for word in words]) == 0


def refused(capsys, *words):
    """Run a command that must fail, for its message."""
    assert main([str(word) for word in words]) == 1
    message = capsys.readouterr().err
    assert "Traceback" not in message
    return message


def shell(*words, module="decoyflow", **options):
    """Run a command in a process of its own. Its two outputs are joined in `stdout`."""
    command = [sys.executable, "-m", module, *map(str, words)]
    return subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def jobs_in(plan):
    """How many jobs of each rule a dry run's plan lists."""
    return {rule: int(count) for count, rule in re.findall(r"^ +(\d+)  (\w+)$", plan, re.M)}


def table(folder, name="psms"):
    return pd.read_csv(
        folder / f"{name}.tsv",
        sep="\t",
        dtype=dict.fromkeys(TEXT, "str"),
        keep_default_na=False,
        na_values={"q_value": [""], "pep": [""], "p_value": [""]},
    )


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def write_pin(path, rows):
    """`rows` are (scan, peptide, proteins, score). A protein named DECOY_... makes a decoy."""
    lines = ["SpecId\tLabel\tScanNr\tscore\tPeptide\tProteins"]
    for number, (scan, peptide, proteins, score) in enumerate(rows):
        label = -1 if proteins.startswith("DECOY_") else 1
        lines.append(f"{number}\t{label}\t{scan}\t{score}\tK.{peptide}.A\t{proteins}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def peptide(number):
    """A distinct peptide for each number."""
    return "PEP" + "".join("ACDEFGHMNQ"[int(digit)] for digit in f"{number:05}") + "K"


def pin_of(path, targets, seed=0):
    """A PIN in which `targets` PSMs pass. Its size does not depend on the seed."""
    numbers = range(1000 * seed, 1000 * seed + targets + 20)
    rows = [(at, peptide(n), f"{'DECOY_' * (at < 20)}P{n:05}", at) for at, n in enumerate(numbers)]
    return write_pin(path, rows)


def listing(folder):
    """The content of every file by its name, without Snakemake's and our hidden records."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    hidden = {".decoyflow", ".snakemake", ".snakemake_timestamp"}
    return {str(n): (folder / n).read_bytes() for n in names if hidden.isdisjoint(n.parts)}
