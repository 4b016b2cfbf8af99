import pytest

from decoyflow.config.search import Digestion
from decoyflow.database.build import load_database
from decoyflow.database.fasta import read_fasta
from decoyflow.database.model import Database
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from tests.database.reference import build, peptides, proteome, sequences, write

TARGETS = proteome(12)


def load(path, **options):
    return load_database(path, digestion=Digestion(), notes=Notes(), **options)


def with_decoys(tmp_path, name):
    decoys = {name.format(target): text[::-1] for target, text in TARGETS.items()}
    return write(tmp_path / "td.fasta", TARGETS | decoys)


def test_files_are_merged_and_contaminants_flagged(tmp_path):
    notes = Notes()
    first = write(tmp_path / "a.fasta", {"b": "MDEFGHK", "a": "MDEFGHK", "CON__x": "MSTVWYK"})
    dirt = write(tmp_path / "dirt.fasta", {"keratin": "MWYDEFR", "b": "MDEFGHK"})
    rows = build(first, contaminants=[dirt], notes=notes).proteins
    targets = rows[~rows.is_decoy]
    assert list(targets.id) == ["CON__x", "a", "b", "keratin"]
    assert list(targets.is_contaminant) == [True, False, True, True]
    assert list(targets.source) == ["a.fasta", "a.fasta", "dirt.fasta", "dirt.fasta"]
    assert rows.is_decoy.sum() == 4
    assert "repeated-fasta-records" in notes.codes()


def test_one_id_with_two_sequences_names_both_places(tmp_path):
    first = write(tmp_path / "a.fasta", {"p": "MDEFGHK"})
    second = write(tmp_path / "b.fasta", {"q": "MDEFGHK", "p": "MDEFGHR"})
    with pytest.raises(InputError, match=r"b\.fasta, line 3: .* p .*a\.fasta, line 1"):
        build([first, second])


def test_a_semicolon_cannot_split_an_id(tmp_path):
    notes = Notes()
    rows = build(write(tmp_path / "a.fasta", {"p;q": "MDEFGHK"}), notes=notes).proteins
    assert list(rows.id) == ["p,q", "DECOY_p,q"]
    assert "semicolon-in-protein-id" in notes.codes()


@pytest.mark.parametrize(
    "name", ["DECOY_{}", "rev_{}", "REV__{}", "XXX_{}", "{}_REVERSED", "DECOY_{}_REVERSED"]
)
def test_decoys_are_replaced_or_used_but_never_get_decoys(tmp_path, name):
    path, notes = with_decoys(tmp_path, name), Notes()
    clean = build(write(tmp_path / "t.fasta", TARGETS)).proteins.drop(columns="source")
    assert build(path, notes=notes).proteins.drop(columns="source").equals(clean)
    assert "decoys-replaced" in notes.codes()
    used = build(path, settings={"existing_decoys": "use"}, notes=notes)
    assert (used.kind, list(used.proteins.id)) == ("given", list(clean.id))
    assert sequences(used, "decoy") == [text[::-1] for text in TARGETS.values()]
    assert "decoys-used" in notes.codes()
    rows = load(path).proteins
    assert dict(zip(rows.id[rows.is_decoy], rows.twin[rows.is_decoy], strict=True)) == {
        name.format(target): target for target in TARGETS
    }


def test_a_declared_tag_that_marks_nothing_does_not_hide_decoys(tmp_path):
    database = build(with_decoys(tmp_path, "rev_{}"), decoy_tag="DECOY_")
    assert sequences(database, "target") == list(TARGETS.values())


def test_two_tags_in_one_file(tmp_path):
    decoys = {
        f"{('rev_', 'XXX_')[n % 2]}{name}": text[::-1]
        for n, (name, text) in enumerate(TARGETS.items())
    }
    database = build(write(tmp_path / "td.fasta", TARGETS | decoys))
    assert sequences(database, "target") == list(TARGETS.values())


def test_a_lone_lookalike_stays_a_target(tmp_path):
    notes = Notes()
    path = write(tmp_path / "a.fasta", TARGETS | {"Rev-erb": "MDEFGHK", "REV1_YEAST": "MSTVWYK"})
    assert build(path, notes=notes).stats["target_proteins"] == len(TARGETS) + 2
    assert "doubtful-decoy-tag" in notes.codes()


def test_an_unknown_tag_must_be_declared(tmp_path):
    path = with_decoys(tmp_path, "back.{}")
    with pytest.raises(InputError, match="Declare the decoy tag"):
        build(path)
    assert build(path, decoy_tag="back.").stats["target_proteins"] == len(TARGETS)


def test_used_decoys_are_completed_for_what_is_added(tmp_path):
    dirt = write(tmp_path / "dirt.fasta", {"keratin": "MWYDEFR"})
    options = {"contaminants": dirt, "entrapment": "shuffled"}
    path = with_decoys(tmp_path, "rev_{}")
    rows = build(path, settings={"existing_decoys": "use"}, **options).proteins
    assert sorted(rows.twin[rows.is_decoy]) == sorted(rows.id[~rows.is_decoy])


@pytest.mark.parametrize(
    ("proteins", "message"),
    [({"DECOY_a": "MDEFGHK"}, "every protein carries"), ({"a": "MKDEK"}, "no target gives")],
)
def test_nothing_to_search(tmp_path, proteins, message):
    with pytest.raises(InputError, match=message):
        build(write(tmp_path / "a.fasta", proteins))


@pytest.mark.parametrize("enzyme", ["trypsin", "Asp-N", "chymotrypsin"])
@pytest.mark.parametrize("specificity", ["full", "semi", "unspecific", "uncut"])
def test_counts_match_a_plain_digest(tmp_path, enzyme, specificity):
    proteins = proteome(25, 40, letters="AILKKRDP*")
    limits = {"min_length": 3, "max_length": 12, "missed_cleavages": 1}
    path = write(tmp_path / "a.fasta", proteins)
    database = build(path, enzyme=enzyme, specificity=specificity, entrapment="shuffled", **limits)
    targets, traps, decoys = (
        peptides(sequences(database, role), database.digestion)
        for role in ("target", "entrapment", "decoy")
    )
    stats, both = database.stats, targets | traps
    assert stats["target_peptides"] == len(targets)
    assert stats["entrapment_ratio"] == len(traps - targets) / len(targets)
    assert stats["decoy_ratio"] == len(decoys - both) / len(both)
    assert stats["overlap"] == len(decoys & both) / len(decoys)


def test_sampled_counts_are_close(tmp_path, monkeypatch):
    path = write(tmp_path / "a.fasta", proteome())
    exact = build(path, specificity="unspecific").stats
    monkeypatch.setattr("decoyflow.database.counts._MAX_COUNTED", 40_000)
    sampled = build(path, specificity="unspecific").stats
    assert sampled["counted_share"] < 0.1
    assert sampled["target_peptides"] == pytest.approx(exact["target_peptides"], rel=0.03)


@pytest.mark.parametrize(("kind", "warned"), [("random", True), ("peptide-shuffled", False)])
def test_a_redundant_proteome_skews_the_ratio(tmp_path, kind, warned):
    notes = Notes()
    isoforms = {f"{name}-2": text[:-10] for name, text in TARGETS.items()}
    build(write(tmp_path / "a.fasta", TARGETS | isoforms), kind, notes=notes)
    assert ("decoy-ratio" in notes.codes()) == warned


def test_storing_and_writing(tmp_path):
    database = build(write(tmp_path / "a.fasta", TARGETS), entrapment="shuffled", enzyme="Lys-N")
    database.write(tmp_path / "db.parquet")
    again = Database.read(tmp_path / "db.parquet")
    assert again.proteins.equals(database.proteins)
    for name in ("digestion", "kind", "entrapment", "stats"):
        assert getattr(again, name) == getattr(database, name)
    for part, rows in {"all": slice(48), "targets": slice(24), "decoys": slice(24, 48)}.items():
        database.write_fasta(tmp_path / "out.fasta.gz", part)
        written = read_fasta(tmp_path / "out.fasta.gz", Notes())
        assert list(written.sequence) == list(database.proteins.sequence[rows])
    with pytest.raises(InputError, match="not a stored database"):
        Database.read(tmp_path / "a.fasta")


def test_real_files_that_hold_decoys(data):
    folder = data / "spectra/pfuriosus_velos"
    rows = load(folder / "pyro_crap_td.fasta.gz").proteins
    assert sorted(rows.twin[rows.is_decoy]) == sorted(rows.id[~rows.is_decoy])
    assert rows.is_decoy.sum() == 2161
    rebuilt = build(data / "spectra/openms_ecoli/target_decoy_Ecoli_K12.fasta.gz")
    assert rebuilt.stats["target_proteins"] == rebuilt.stats["decoy_proteins"] == 4136
