from collections import Counter
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decoyflow.chemistry.enzymes import ENZYMES, enzyme_of
from decoyflow.config.database import DECOY_KINDS, DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.permute import permute_pieces
from decoyflow.database.residues import pack
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from tests.database.reference import build, fold, proteome, sequences, split, write

PEPTIDE_KINDS = ["peptide-reversed", "peptide-shuffled"]

RULES = [*ENZYMES, "{P}|[DE]", "trypsin+Asp-N", "trypsin+Lys-C/P", "Glu-C+{GP}|[K]", "[K]|[AG]"]


def decoys_of(tmp_path, proteins, kind="peptide-reversed", **options):
    path = write(tmp_path / "in.fasta", {f"P{n:04}": text for n, text in enumerate(proteins)})
    return sequences(build(path, kind, **options), "decoy")


def check_pieces(targets, decoys, enzyme):
    """Asserts what must hold of any digest, and returns the map from piece to decoy piece."""
    rule, twins = enzyme_of(enzyme), {}
    for target, decoy in zip(targets, decoys, strict=True):
        assert [letter == "*" for letter in target] == [letter == "*" for letter in decoy]
        assert decoy.startswith("M") or not target.startswith("M")
        for piece, twin in zip(split(target, enzyme), split(decoy, enzyme), strict=True):
            assert sorted(piece) == sorted(twin)
            assert all(a == b for a, b in zip(piece, twin, strict=True) if a in rule.residues)
            assert twins.setdefault(piece, twin) == twin
    return twins


@pytest.mark.parametrize("kind", PEPTIDE_KINDS)
@pytest.mark.parametrize("enzyme", RULES)
def test_peptide_decoys_digest_like_their_targets(tmp_path, kind, enzyme):
    targets = list(proteome().values())
    targets += [targets[0], targets[1][40:], targets[2][:99] + "*" + targets[3], "P" + targets[4]]
    twins = check_pieces(targets, decoys_of(tmp_path, targets, kind, enzyme=enzyme), enzyme)
    long = {fold(twin) for piece, twin in twins.items() if len(piece) >= 7}
    if enzyme == "thermolysin":  # it leaves some long pieces with one residue that could move
        long -= {fold(piece) for piece, twin in twins.items() if piece == twin}
    assert len(long) > 50
    assert not long & set(map(fold, twins))


@settings(max_examples=150)
@given(
    st.lists(st.text("AGMPPKKRDEILF*", min_size=1, max_size=30), min_size=1, max_size=6),
    st.sampled_from(RULES),
    st.booleans(),
)
def test_no_site_is_made_or_lost_in_awkward_proteins(targets, enzyme, reverse):
    digestion = Digestion(enzyme=enzyme, min_length=5)
    made, _ = permute_pieces(pack(targets), digestion, reverse=reverse, salt=3)
    check_pieces(["*".join(targets)], [made.tobytes().decode()[1:-1]], enzyme)


@pytest.mark.parametrize(
    ("enzyme", "target", "decoy"),
    [
        ("trypsin", "ACDEFGKHNQSTVRWYDE", "GFEDCAKVTSQNHREDYW"),
        ("trypsin", "MACDEFGKHNQSTVR", "MGFEDCAKVTSQNHR"),
        ("trypsin", "ACDKPEFGR", "GFEKPDCAR"),
        ("trypsin", "ACDEFGK*HNQSTVW", "GFEDCAK*WVTSQNH"),
        ("Lys-N", "MACDEFGKHNQSTV", "MGFEDCAKVTSQNH"),
    ],
)
def test_reversed_peptides_by_hand(tmp_path, enzyme, target, decoy):
    assert decoys_of(tmp_path, [target], enzyme=enzyme) == [decoy]


def test_a_reverse_that_moves_a_site_or_is_a_target_is_shuffled(tmp_path):
    targets = ["AKDEFGHPK", "ACDEDCAK", "ADEFGIHK", "HLGFEDAK", "MWYSTVEK", "EVTSYWK"]
    decoys = decoys_of(tmp_path, targets, min_length=6)
    twins = check_pieces(targets, decoys, "trypsin")
    assert not set(map(fold, decoys)) & set(map(fold, targets))
    assert twins["MWYSTVEK"] != "MEVTSYWK"
    assert twins["EVTSYWK"] != "WYSTVEK"


def test_the_only_free_shuffle_is_found(tmp_path):
    forms = sorted({"".join(order) + "K" for order in permutations("EEEEDF")})
    decoys = decoys_of(tmp_path, forms[1:], "peptide-shuffled")
    assert set(decoys) == {forms[0]}


def test_anagrams_get_different_decoys(tmp_path):
    forms = sorted({"".join(order) + "K" for order in permutations("EEEDDF")})[:20]
    decoys = decoys_of(tmp_path, forms, "peptide-shuffled")
    assert len(set(decoys) - set(forms)) == 20


def test_i_and_l_variants_and_clipped_forms_share_a_decoy(tmp_path):
    targets = ["ADIFGHSK", "ADLFGHSK", "MADIFGHSK", "WRMADIFGHSK"]
    decoys = decoys_of(tmp_path, targets, "peptide-shuffled")
    assert len({fold(decoy[-8:]) for decoy in decoys}) == 1


def test_shuffles_are_uniform():
    digestion, text = Digestion(), pack(["DEFK"])
    drawn = Counter(
        permute_pieces(text, digestion, reverse=False, salt=salt)[0].tobytes()
        for salt in range(400)
    )
    assert len(drawn) == 5
    assert sum((count - 80) ** 2 / 80 for count in drawn.values()) < 18.5  # χ², 4 df, p = 0.001


def test_reversing_twice_gives_the_input(tmp_path):
    targets = [*proteome(5).values(), "MDEK*WYR"]
    decoys = decoys_of(tmp_path, targets, "reversed")
    assert decoys[-1] == "RYW*KEDM"
    assert decoys_of(tmp_path, decoys, "reversed") == targets


def test_shuffled_proteins_keep_their_composition(tmp_path):
    targets = list(proteome().values())
    for target, decoy in zip(targets, decoys_of(tmp_path, targets, "shuffled"), strict=True):
        assert sorted(target) == sorted(decoy)
        assert decoy[0] == "M"
        assert sum(a == b for a, b in zip(target, decoy, strict=True)) < len(target) / 5


def words(proteins, size):
    return Counter(text[at : at + size] for text in proteins for at in range(len(text) - size + 1))


def worst_deviation(observed, expected):
    """In Poisson standard deviations."""
    scale = observed.total() / sum(expected.values())
    assert set(observed) <= set(expected)
    return max(abs(observed[key] - n * scale) / (n * scale) ** 0.5 for key, n in expected.items())


@pytest.mark.parametrize("source", ["targets", "Robinson", "table"])
def test_random_decoys_have_the_frequencies_asked_for(tmp_path, source):
    targets = list(proteome(200, letters="AAAAKDEEF").values())
    expected = words(targets, 1)
    if source == "table":
        (tmp_path / "f.csv").write_text('residue;share\r\n"w";0,75\r\n;\r\nK;0,25\r\n')
        source, expected = str(tmp_path / "f.csv"), {"W": 3, "K": 1}
    decoys = decoys_of(tmp_path, targets, "random", settings={"frequencies": source})
    assert list(map(len, decoys)) == list(map(len, targets))
    seen = words(decoys, 1)
    if source == "Robinson":
        expected = {"L": 90.19, "W": 13.30, "other": 896.51}
        seen = Counter(L=seen["L"], W=seen["W"], other=seen.total() - seen["L"] - seen["W"])
    assert worst_deviation(seen, expected) < 4


@pytest.mark.parametrize(
    "table", ["A 1\nA 2", "A -1", "A nan", "A 0", "A 1\nAla 2", "A x", "words"]
)
def test_a_bad_frequency_table_is_refused(tmp_path, table):
    (tmp_path / "f.tsv").write_text(table)
    with pytest.raises(InputError, match=r"f\.tsv"):
        decoys_of(
            tmp_path, ["ADEFGHK"], "random", settings={"frequencies": str(tmp_path / "f.tsv")}
        )


def test_a_frequency_table_lies_relative_to_its_config(tmp_path):
    (tmp_path / "f.tsv").write_text("A 1")
    read = DatabaseSettings.model_validate({"frequencies": "f.tsv"}, context={"folder": tmp_path})
    assert read.frequencies == str(tmp_path / "f.tsv")
    with pytest.raises(ValueError, match="robinson"):
        DatabaseSettings(frequencies="robinsen")


def test_markov_decoys_keep_the_triplets_that_a_lower_order_loses(tmp_path):
    motifs = ["ADK", "EDF", "ADK", "GGR"]
    targets = list(proteome(200, 100, letters=motifs).values())
    decoys = decoys_of(tmp_path, targets, "markov")
    assert list(map(len, decoys)) == list(map(len, targets))
    assert all(decoy[0] == "M" for decoy in decoys)
    assert worst_deviation(words(decoys, 3), words(targets, 3)) < 4.5
    lower = decoys_of(tmp_path, targets, "markov", settings={"markov_order": 1})
    assert words(lower, 3)["ADF"] > 100 > words(decoys, 3)["ADF"]


@pytest.mark.parametrize("kind", DECOY_KINDS)
def test_decoys_follow_the_seed_and_not_the_order(tmp_path, kind):
    proteins = proteome() | {"odd": "MBJXZUOK*DEFGHSTK"}
    items = list(proteins.items())
    whole = write(tmp_path / "all.fasta", proteins)
    parts = [write(tmp_path / f"{n}.fasta", dict(items[n::2][::-1])) for n in (1, 0)]
    one, other = (build(files, kind).proteins.drop(columns="source") for files in (whole, parts))
    assert one.equals(other)
    assert list(one.id[one.is_decoy]) == [f"DECOY_{name}" for name in one.twin[one.is_decoy]]
    assert one.sequence.iloc[-1].count("*") == 1
    same = build(whole, kind, seed=-2).proteins.sequence.equals(one.sequence)
    assert same == (kind == "reversed")


@pytest.mark.parametrize("kind", PEPTIDE_KINDS)
def test_blocks_leave_no_trace(tmp_path, monkeypatch, kind):
    path = write(tmp_path / "in.fasta", proteome())
    whole = build(path, kind)
    for module in ("residues", "permute"):
        monkeypatch.setattr(f"decoyflow.database.{module}.BLOCK", 97)
    small = build(path, kind)
    assert small.proteins.equals(whole.proteins)
    assert small.stats == whole.stats


@pytest.mark.parametrize("specificity", ["unspecific", "uncut"])
@pytest.mark.parametrize("kind", PEPTIDE_KINDS)
def test_peptide_kinds_give_way_without_a_rule(tmp_path, kind, specificity):
    notes, path = Notes(), write(tmp_path / "in.fasta", proteome(length=30))
    database = build(path, kind, specificity=specificity, notes=notes)
    assert database.kind == kind.removeprefix("peptide-")
    assert "no-cleavage-rule" in notes.codes()


def test_a_misspelt_kind_gets_the_right_spelling(tmp_path):
    with pytest.raises(DecoyflowError, match="Did you mean 'shuffled'"):
        decoys_of(tmp_path, ["ADEFGHK"], "shufled")


def test_few_yeast_peptides_have_no_other_shuffle(data):
    database = build(data / "fasta/yeast/yeast_uniprot.fasta.gz", "peptide-shuffled")
    twins = check_pieces(sequences(database, "target"), sequences(database, "decoy"), "trypsin")
    targets = set(map(fold, twins))
    stuck = {fold(a) for a, b in twins.items() if 7 <= len(a) <= 40 and fold(b) in targets}
    assert len(stuck) == database.stats["peptides_without_decoy"] <= 15
