"""The ratios of the database that was searched hold against those that were declared."""

import numpy as np
import pytest

from decoyflow.database.fasta import read_fasta
from decoyflow.io.notes import Notes
from tests.helpers import decoyflow, summary, table, write_pin


def analysed(folder, *words, decoys=1, entrapments=1):
    """Twenty targets, two entrapments and a decoy, from a FASTA of one peptide to a protein."""
    rng, sizes = np.random.default_rng(0), {"P": 1, "ENTRAP_P": entrapments}
    sizes["DECOY_P"] = (1 + entrapments) * decoys
    proteins = {
        f"{kind}{number}": "".join(rng.choice(list("ACDEFGHMNQSTVWY"), 12)) + "K"
        for kind, size in sizes.items()
        for number in range(20 * size)
    }
    fasta = folder / "db.fasta"
    fasta.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in proteins.items()))
    names = [*(f"P{number}" for number in range(20)), "ENTRAP_P0", "ENTRAP_P1", "DECOY_P0"]
    pin = write_pin(folder / "a.pin", [(n, proteins[p], p, 50 - n) for n, p in enumerate(names)])
    words = [fasta if word == "FASTA" else word for word in words]
    options = ("--method", "tdc", "--fdr", "20%", "--no-report", "--out", folder / "out")
    decoyflow("fdr", pin, *options, *words)
    found = summary(folder / "out")
    return found, {note["code"] for note in found["notes"] if note["kind"] == "warning"}


@pytest.mark.parametrize(
    ("words", "built", "declared", "used"),
    [
        (("--fasta", "FASTA"), 1, 9, 1),
        (("--fasta", "FASTA"), 3, 1, 3),
        (("--fasta", "FASTA"), 3, 3.1, 3),
        ((), 1, 9, 9),
    ],
)
def test_the_audit_takes_the_databases_entrapment_ratio(tmp_path, words, built, declared, used):
    words = (*words, "--entrapment-tag", "ENTRAP_", "--entrapment-ratio", declared)
    found, codes = analysed(tmp_path, *words, entrapments=built)
    for audit in found["audit"]["entrapment"].values():
        assert (audit["ratio"], audit["combined"]) == pytest.approx((used, (2 + 2 / used) / 22))
    assert ("entrapment-ratio-contradicted" in codes) == (abs(declared - used) > 1)


def test_a_ratio_without_entrapment_is_not_ignored(tmp_path):
    assert "entrapment-ratio-unused" in analysed(tmp_path, "--entrapment-ratio", 9)[1]


@pytest.mark.parametrize(
    ("built", "declared", "used"), [(1, 9, 1), (2, 9, 2), (2, 2, 2), (1, 0.5, 0.5), (2, 1, 1)]
)
def test_no_declared_decoy_ratio_hides_error(tmp_path, built, declared, used):
    words = ("--fasta", "FASTA", "--set", f"decoy_ratio={declared}")
    found, codes = analysed(tmp_path, *words, decoys=built)
    assert found["decoy_ratio"] == used
    assert table(tmp_path / "out")["q_value"][0] == pytest.approx(1 / used / 22)
    assert ("decoy-ratio-contradicted" in codes) == (declared not in (1, built))


def test_shuffled_entrapment_is_audited_as_built(tmp_path):
    analysed(tmp_path)
    built = tmp_path / "built.fasta"
    decoyflow("decoys", tmp_path / "db.fasta", "--entrapment", "shuffled", "--out", built)
    rows = zip(*read_fasta(built, Notes())[["sequence", "id"]].to_numpy().T, strict=True)
    pin = write_pin(tmp_path / "b.pin", [(n, *row, 100 - n) for n, row in enumerate(rows)])
    words = ("--fasta", built, "--entrapment-ratio", 9, "--method", "tdc", "--no-report")
    decoyflow("fdr", pin, *words, "--out", tmp_path / "b")
    found = summary(tmp_path / "b")
    assert found["audit"]["entrapment"]["peptides"]["ratio"] == 1
    assert any("entrapment_ratio is 9, but the database has 1 " in w for w in found["warnings"])
