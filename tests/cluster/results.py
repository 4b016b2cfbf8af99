"""What is compared between two runs."""

import hashlib
import re
from collections import Counter


def tables(out):
    """A digest of every table, the variants' included."""
    files = [*out.glob("*.tsv"), *out.glob("variants/**/*.tsv")]
    assert {"psms.tsv", "peptides.tsv", "proteins.tsv"} <= {file.name for file in files}
    return {str(f.relative_to(out)): hashlib.sha256(f.read_bytes()).hexdigest() for f in files}


def finished(text):
    """How often each rule finished, by Snakemake's log."""
    return Counter(re.findall(r"^Finished job.*\(Rule: (?!all\))(\w+)\)", text, re.MULTILINE))


def log_of(out):
    file = out / "logs/snakemake.log"
    return file.read_text(encoding="utf-8", errors="replace") if file.exists() else ""
