import re
from collections import Counter

import pandas as pd
import pytest

from decoyflow.config.search import Digestion
from decoyflow.database import random_db
from decoyflow.database.decoy_tags import detect_tag
from decoyflow.database.homologs import homologs
from decoyflow.database.random_db import write_random_database
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.database.reference import fold, peptides, proteome, write

FEW_LETTERS = "AILMPKR"


def make(tmp_path, residues, seed=1, **options):
    path = tmp_path / "random.fasta"
    summary = write_random_database(path, residues, seed=seed, notes=Notes(), **options)
    lines = path.read_text().splitlines()
    assert lines[::2] == [f">RND{number + 1:012}" for number in range(summary["proteins"])]
    assert sum(map(len, lines[1::2])) == summary["residues_kept"]
    assert summary["residues_kept"] + summary["residues_removed"] == residues
    return lines[1::2]


def test_robinson_frequencies_and_fragment_lengths(tmp_path):
    fragments = make(tmp_path, 1_200_001)
    assert list(map(len, fragments)) == [random_db.MAX_FRAGMENT] * 240 + [1]
    counts = Counter("".join(fragments))
    assert len(counts) == 20
    for residue, per_mille in {"A": 78.05, "C": 19.25, "K": 57.44, "W": 13.30, "Y": 32.16}.items():
        assert abs(counts[residue] - 1200 * per_mille) < 4 * (1200 * per_mille) ** 0.5
    assert make(tmp_path, 100, seed=2) != make(tmp_path, 100) == [fragments[0][:100]]
    assert detect_tag(pd.Series(["RND000000000001"])) is None


def patterns_of(proteins, least):
    for part in (part for protein in proteins for part in fold(protein).split("*")):
        for piece in re.finditer("[^KR]*[KR]|[^KR]+$", part):
            start = piece.start() or int(part.startswith("M"))
            if piece.end() >= least:
                yield part[min(start, piece.end() - least) : piece.end()]


@pytest.mark.parametrize("least", [3, 4, 5, 7])
@pytest.mark.parametrize("chunk", [61, 2**19])
def test_exactly_the_patterns_are_deleted(tmp_path, monkeypatch, least, chunk):
    """Seven letters make overlaps common, and small chunks put many patterns on a border."""
    monkeypatch.setattr(random_db, "_CHUNK", chunk)
    monkeypatch.setattr(random_db, "MAX_FRAGMENT", 25)
    true = proteome(least**2, 10 * least, letters=FEW_LETTERS) | {"x": "MAAPLK*AK*LLAMP"}
    (tmp_path / "f.tsv").write_text("".join(f"{letter}\t1\n" for letter in FEW_LETTERS))
    options = {"frequencies": tmp_path / "f.tsv", "min_length": least}
    drawn = "".join(make(tmp_path, 12_000, **options))
    fragments = make(tmp_path, 12_000, exclude=[write(tmp_path / "true.fasta", true)], **options)

    left, folded = list(drawn), fold(drawn)
    for pattern in set(patterns_of(true.values(), least)):
        for found in re.finditer(f"(?={pattern})", folded):
            left[found.start() : found.start() + len(pattern)] = " " * len(pattern)
    assert left.count(" ") > 200
    assert fragments == re.findall(r"\w{1,25}", "".join(left))

    kept = fold(" ".join(fragments))
    clipped = [protein[1:] for protein in true.values()]
    for enzyme in ("trypsin", "trypsin/P"):
        digestion = Digestion(enzyme=enzyme, min_length=least, max_length=12, missed_cleavages=10)
        assert not any(text in kept for text in peptides([*true.values(), *clipped], digestion))


def test_frequencies_of_the_excluded_proteins(tmp_path):
    true = write(tmp_path / "true.fasta", {"a": "WYWYYWWYK"})
    assert set("".join(make(tmp_path, 500, exclude=true, frequencies="targets"))) == set("WYK")


@pytest.mark.parametrize(
    "options", [{"residues": 0}, {"min_length": 0}, {"frequencies": "targets", "exclude": ()}, {}]
)
def test_impossible_requests_leave_no_file(tmp_path, options):
    true = write(tmp_path / "true.fasta", {"a": "KKKKKKK"})
    with pytest.raises(DecoyflowError):
        make(tmp_path, **({"residues": 99, "exclude": true, "frequencies": "targets"} | options))
    assert list(tmp_path.iterdir()) == [true]


def test_homologs_share_a_k_mer():
    sequences = {
        "true": "MDEFGHIKSTVWY",
        "close": "AAEFGHLKSAA",
        "repeat": "DEFGHAADEFGH",
        "broken": "DEF*GHI",
        "far": "DEFGAHIKS",
        "DECOY_x": "MDEFGHIK",
    }
    table = pd.DataFrame({"id": list(sequences), "sequence": list(sequences.values())})
    assert homologs(table, ["true"], 7) == ["DECOY_x", "close"]
    table["is_decoy"] = table.id == "DECOY_x"
    assert homologs(table, ["true"], 5) == ["close", "repeat"]
    assert homologs(table, ["true"], 5, min_shared=2) == ["close"]
    with pytest.raises(DecoyflowError, match="Did you mean 'true'"):
        homologs(table, ["ture"], 5)
