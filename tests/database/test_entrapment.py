import pytest

from decoyflow.database.build import load_database
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from tests.database.reference import build, fold, peptides, proteome, sequences, split, write

TARGETS = proteome(20)


@pytest.fixture
def fasta(tmp_path):
    return write(tmp_path / "targets.fasta", TARGETS)


@pytest.mark.parametrize("kind", ["peptide-reversed", "peptide-shuffled"])
def test_shuffled_entrapment_mirrors_the_targets(fasta, kind):
    database = build(fasta, kind, entrapment="shuffled")
    rows = database.proteins
    assert list(rows.id[rows.is_entrapment]) == [f"ENTRAP_{name}" for name in TARGETS]
    assert sorted(rows.twin[rows.is_decoy]) == sorted(rows.id[~rows.is_decoy])
    targets, traps, decoys = (
        [fold(piece) for text in sequences(database, role) for piece in split(text) if piece[6:]]
        for role in ("target", "entrapment", "decoy")
    )
    assert list(map(sorted, targets)) == list(map(sorted, traps))
    assert len({*targets, *traps, *decoys}) == 4 * len(targets)
    assert database.stats["entrapment_ratio"] == pytest.approx(1, abs=0.01)


def test_entrapment_does_not_depend_on_the_decoy_kind(fasta):
    one, other = (build(fasta, kind, entrapment="shuffled") for kind in ("reversed", "markov"))
    assert sequences(one, "entrapment") == sequences(other, "entrapment")


def test_our_own_output_is_recognised(fasta, tmp_path):
    database = build(fasta, entrapment="shuffled")
    database.write_fasta(path := tmp_path / "all.fasta")
    loaded = load_database(path, digestion=database.digestion, notes=Notes())
    same = ["id", "sequence", "is_decoy", "is_entrapment", "twin"]
    assert (loaded.kind, loaded.entrapment) == ("given", "shuffled")
    assert loaded.proteins[same].equals(database.proteins[same])
    assert build(path, entrapment="shuffled").proteins[same].equals(database.proteins[same])


@pytest.mark.parametrize("specificity", ["full", "semi", "unspecific", "uncut"])
def test_a_foreign_proteome_loses_what_it_shares(tmp_path, specificity):
    ours = proteome(8, 60)
    theirs = {f"F{name}": text for name, text in proteome(8, 60, seed=5).items()}
    theirs |= {name: text.replace("L", "I") + "KDEFGHSTWK" for name, text in ours.items()}
    theirs |= {"copy": ours["P0000"], "variant": ours["P0001"].replace("L", "I")}
    database = build(
        write(tmp_path / "ours.fasta", ours),
        entrapment=write(tmp_path / "theirs.fasta", theirs),
        specificity=specificity,
        max_length=70,
    )
    traps = sequences(database, "entrapment")
    assert database.entrapment == "foreign"
    assert not peptides(traps, database.digestion) & peptides(ours.values(), database.digestion)
    assert theirs["FP0003"] in traps
    assert database.stats["decoy_proteins"] == len(ours) + len(traps)


def test_a_splice_cannot_make_a_shared_peptide(tmp_path):
    ours = write(tmp_path / "ours.fasta", {"a": "DEFGHSTK", "b": "WWYKFFHR"})
    theirs = write(tmp_path / "theirs.fasta", {"f": "WWYKDEFGHSTKFFHRQQNNSSVVK"})
    assert sequences(build(ours, entrapment=theirs), "entrapment") == ["QQNNSSVVK"]


def test_a_tag_flags_what_the_fasta_holds(tmp_path):
    foreign = {f"{name}_SORC5": text for name, text in proteome(60, seed=2).items()}
    database = build(write(tmp_path / "a.fasta", TARGETS | foreign), entrapment_tag="_SORC5")
    ours, theirs = (peptides(part.values(), database.digestion) for part in (TARGETS, foreign))
    assert (database.entrapment, database.stats["entrapment_proteins"]) == ("foreign", 60)
    assert database.stats["entrapment_ratio"] == len(theirs - ours) / len(ours)


def test_entrapment_named_random_is_no_decoy(tmp_path):
    foreign = {f"Random_{name}": text for name, text in proteome(seed=2).items()}
    database = build(write(tmp_path / "a.fasta", TARGETS | foreign), entrapment_tag="Random_")
    assert database.stats["entrapment_proteins"] == len(foreign)


def test_entrapment_that_cannot_work(fasta):
    with pytest.raises(InputError, match="nothing is left"):
        build(fasta, entrapment=fasta)
    with pytest.raises(InputError, match="no protein id holds"):
        build(fasta, entrapment_tag="_SORC5")
    with pytest.raises(InputError, match="every target"):
        build(fasta, entrapment_tag="P")
    with pytest.raises(DecoyflowError, match="Choose one"):
        build(fasta, entrapment="shuffled", entrapment_tag="P0001")


@pytest.mark.parametrize("ratio", [0.5, 2.5, 4])
def test_the_ratio_is_built(fasta, ratio):
    database = build(fasta, entrapment="shuffled", entrapment_ratio=ratio)
    traps = database.proteins.query("is_entrapment")
    assert traps["sequence"].nunique() == len(traps) == ratio * len(TARGETS)
    assert database.stats["entrapment_ratio"] == pytest.approx(ratio, abs=0.15)
    assert database.stats["decoy_ratio"] == pytest.approx(1, abs=0.01)
    single = set(sequences(build(fasta, entrapment="shuffled"), "entrapment"))
    assert len(single & set(traps["sequence"])) == min(ratio, 1) * len(TARGETS)
