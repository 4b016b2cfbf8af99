import pandas as pd
import pytest

from decoyflow.database.build import load_database
from decoyflow.database.twins import pair_keys, twin_sequences
from decoyflow.io.notes import Notes
from tests.database.reference import build, fold, proteome, split, write


def twins_of(database, pairs):
    frame = pd.DataFrame(pairs, columns=["sequence", "proteins"], dtype="str")
    frame.index = frame.index[::-1]
    found = twin_sequences(database, frame.sequence, frame.proteins)
    assert found.index.equals(frame.index)
    return list(found)


def cases(database, enzyme):
    """(peptide, protein, original) for up to 3 missed cleavages, and for clipped methionines."""
    rows = database.proteins.set_index("id")
    for name, row in rows[rows.twin != ""].iterrows():
        made, source = split(row.sequence, enzyme), split(rows.sequence[row.twin], enzyme)
        for first in range(len(made)):
            for last in range(first + 1, first + 5):
                peptide, original = "".join(made[first:last]), "".join(source[first:last])
                if max(map(len, made[first:last])) >= 8:
                    yield peptide, name, original
                    if first == 0:
                        yield peptide[1:], name, original[1:]


@pytest.fixture
def fasta(tmp_path):
    return write(tmp_path / "a.fasta", proteome(10))


@pytest.mark.parametrize("enzyme", ["trypsin", "Lys-N", "chymotrypsin"])
@pytest.mark.parametrize("kind", ["peptide-reversed", "peptide-shuffled"])
def test_every_peptide_finds_its_original(fasta, tmp_path, kind, enzyme):
    database = build(fasta, kind, enzyme=enzyme, entrapment="shuffled")
    database.write_fasta(tmp_path / "all.fasta")
    given = load_database(tmp_path / "all.fasta", digestion=database.digestion, notes=Notes())
    listed = list(cases(database, enzyme))
    assert len(listed) > 500
    for source in (database, given):
        found = twins_of(source, [(fold(peptide), name) for peptide, name, _ in listed])
        assert found == [original for *_, original in listed]


def test_no_twin_for_targets_or_ragged_ends(tmp_path):
    database = build(write(tmp_path / "a.fasta", {"a": "ACDEFGHK"}), specificity="semi")
    pairs = [
        ("HGFEDCAK", "DECOY_a"),
        ("HGFEDCAK", "DECOY_a;a"),
        ("HGFEDCAK", ""),
        ("GFEDCAK", "DECOY_a"),
        ("ACDEFGHK", "a"),
    ]
    assert twins_of(database, pairs) == ["ACDEFGHK", "", "", "", ""]
    assert twins_of(database, []) == []


@pytest.mark.parametrize("kind", ["reversed", "shuffled", "random", "markov"])
def test_other_kinds_have_no_twins(fasta, tmp_path, kind):
    database = build(fasta, kind)
    database.write_fasta(tmp_path / "all.fasta")
    given = load_database(tmp_path / "all.fasta", digestion=database.digestion, notes=Notes())
    rows = database.proteins[database.proteins.is_decoy]
    pairs = [(piece, row.id) for row in rows.itertuples() for piece in split(row.sequence)]
    assert set(twins_of(database, pairs)) == set(twins_of(given, pairs)) == {""}


def test_given_decoys_that_shuffle_each_copy_anew_are_no_twins(tmp_path):
    proteins = {"a": "ACDEFGHK", "b": "ACDEFGHK", "rev_a": "HGFEDCAK", "rev_b": "DCAHGFEK"}
    database = build(write(tmp_path / "a.fasta", proteins), settings={"existing_decoys": "use"})
    assert twins_of(database, [("HGFEDCAK", "DECOY_a")]) == [""]


def test_forms_pair_one_to_one():
    target, decoy = "AMDEMIK", "LMEDMAK"
    forms = [
        ("AMDEMIK", "LMEDMAK"),
        ("AM[Oxidation]DEMIK", "LM[Oxidation]EDMAK"),
        ("AMDEM[Oxidation]IK", "LMEDM[Oxidation]AK"),
        ("AM[Oxidation]DEM[Oxidation]IK", "LM[Oxidation]EDM[Oxidation]AK"),
        ("AM[+1.0000]DEM[Oxidation]IK", "LM[+1.0000]EDM[Oxidation]AK"),
        ("AM[Oxidation]DEM[+1.0000]IK", "LM[Oxidation]EDM[+1.0000]AK"),
        ("[Acetyl]-AMDEMIK", "[Acetyl]-LMEDMAK"),
        ("[Acetyl]-AM[Oxidation]DEMIK", "[Acetyl]-LM[Oxidation]EDMAK"),
        ("A[Acetyl]MDEMIK", "LMEDMA[Acetyl]K"),
        ("AMDEMIK[Acetyl]", "LMEDMAK[Acetyl]"),
        ("AMDEMIK-[Acetyl]", "LMEDMAK-[Acetyl]"),
        ("AMDEMI[+2.0000]K", "L[+2.0000]MEDMAK"),
        ("AMD[Cation:Fe[II]]EMIK", "LMED[Cation:Fe[II]]MAK"),
        ("AMD[Methyl]EM[Oxidation]IK", "LMED[Methyl]M[Oxidation]AK"),
        ("AMDE[Methyl]M[Oxidation]IK", "LME[Methyl]DM[Oxidation]AK"),
        ("AMD[Methyl][+1.0000]EMIK", "LMED[Methyl][+1.0000]MAK"),
    ]
    rows = [(form, target, "") for form, _ in forms] + [(form, decoy, target) for _, form in forms]
    frame = pd.DataFrame([*rows, (decoy, decoy, "")], dtype="str")
    keys = pair_keys(frame[0], frame[1], frame[2]).tolist()
    assert keys[: len(forms)] == keys[len(forms) : -1]
    assert len(set(keys)) == len(forms) + 1
