import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.chemistry.enzymes import ENZYMES
from decoyflow.config.search import Digestion
from decoyflow.database.mapping import map_sequences
from decoyflow.database.model import Database
from decoyflow.database.occurrences import covered_shares, find_occurrences
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes


def database(sequences, **digestion):
    proteins = pd.DataFrame({"id": list(sequences), "sequence": list(sequences.values())})
    proteins = proteins.assign(
        twin="", source="my.fasta", is_decoy=proteins["id"].str.startswith("DECOY_")
    )
    return Database(proteins, Digestion(**digestion))


def mapped(rows, *databases, searched=True, tag="DECOY_"):
    notes = Notes(quiet=True)
    frame = pd.DataFrame(rows, columns=["sequence", "proteins", "is_decoy"])
    return map_sequences(frame, databases, notes, searched=searched, decoy_tag=tag), notes


def targets(*sequences):
    return [(sequence, "engine", False) for sequence in sequences]


def proteome(size=30):
    rng = np.random.default_rng(0)
    return {f"P{n}": "".join(rng.choice(list("ACDEFGHKLMNPQRSTVWY"), 200)) for n in range(size)}


def digest(proteins, enzyme="trypsin"):
    for name, sequence in proteins.items():
        for peptide in re.split(ENZYMES[enzyme].site_pattern, sequence):
            if len(peptide) >= 7:
                yield peptide, name


@given(
    st.lists(st.text("AIL", max_size=20), max_size=8),
    st.lists(st.text("AAIL*", max_size=60), max_size=5),
    st.data(),
)
def test_occurrences_equal_a_plain_search(peptides, proteins, data):
    whole = "".join(proteins)
    for start in data.draw(st.lists(st.integers(0, len(whole)), max_size=6)):
        peptides.append(whole[start : start + data.draw(st.integers(1, 30))].replace("*", ""))
    found = find_occurrences(pd.Series(peptides, dtype="str"), pd.Series(proteins, dtype="str"))
    expected = [
        (i, j, start)
        for i, peptide in enumerate(peptides)
        for j, protein in enumerate(proteins)
        for start in range(len(protein))
        if peptide and protein.replace("I", "L").startswith(peptide.replace("I", "L"), start)
    ]
    assert sorted(zip(found.peptide, found.protein, found.start, strict=True)) == expected


def test_occurrences_across_chunks_and_in_a_slice():
    protein = "".join(np.random.default_rng(1).choice(list("ACDEFGHKMN"), 140_000))
    starts = list(range(2**17 - 20, 2**17 + 5))
    peptides = pd.Series(["skipped"] + [protein[at : at + 15] for at in starts]).iloc[1:]
    found = find_occurrences(peptides, pd.Series(["skipped", protein]).iloc[1:])
    assert found.start[np.argsort(found.peptide)].tolist() == starts


@pytest.mark.parametrize("name", ENZYMES)
def test_specific_ends_agree_with_the_enzyme(name):
    protein = "A" + proteome(1)["P0"]
    sites = {
        0,
        len(protein),
        *(m.start() for m in re.finditer(ENZYMES[name].site_pattern, protein)),
    }
    peptides = pd.Series([protein[at : at + 9] for at in range(len(protein) - 8)])
    found = find_occurrences(peptides, pd.Series([protein]))
    expected = [(at in sites) + (at + 9 in sites) for at in found.start]
    assert found.specific_ends(ENZYMES[name]).tolist() == expected


def test_coverage_counts_overlaps_once_and_repeats_each_time():
    peptides, proteins = (
        pd.Series(["ACDEF", "CD", "EFGH"]),
        pd.Series(["ACDEFGHKMN", "WW", "CDACD"]),
    )
    found = find_occurrences(peptides, proteins)
    shares = covered_shares(found, np.array([5, 2, 4]), np.array([10, 2, 5]))
    assert shares.tolist() == [0.7, 0.0, 0.8]


def test_rule_methionine_leucine_and_positions():
    fasta = database(
        {
            "B": "MSTAVDEKAEITDEGRFFWYQN",
            "A": "GGGKAELTDEGRAAA",
            "blocked": "GGGKAELTDEGRPAA",
            "inside": "GGGAELTDEGRAAMSTAVDEK",
            "broken": "CCC*FFWYQN*AA",
        }
    )
    out, notes = mapped(targets("AEITDEGR", "STAVDEK", "MSTAVDEK", "FFWYQN"), fasta)
    assert out["proteins"].tolist() == ["A;B", "B", "B", "B;broken"]
    assert out["start"].tolist() == [5, 2, 1, 17]
    assert out["before"].tolist() == ["K", "M", "-", "R"]
    assert out["after"].tolist() == ["A", "A", "A", "-"]
    assert not notes.codes()


@pytest.mark.parametrize(
    ("specificity", "expected"),
    [
        ("full", "both;whole"),
        ("semi", "both;one;whole"),
        ("unspecific", "both;none;one;whole"),
        ("uncut", "whole"),
    ],
)
def test_specificity(specificity, expected):
    proteins = {"both": "AKSTVDEKA", "one": "AASTVDEKA", "none": "AASTVDEKP", "whole": "STVDEK"}
    out, _ = mapped(targets("STVDEK"), database(proteins, specificity=specificity))
    assert out["proteins"].tolist() == [expected]


def test_a_peptide_off_the_rule_keeps_its_best_occurrences():
    out, _ = mapped(targets("STVDEK"), database({"one": "AASTVDEKA", "none": "AASTVDEKP"}))
    assert out["proteins"].tolist() == ["one"]


def test_a_decoy_in_a_target_is_a_target_unless_by_accident():
    searchable, short, long = "STLDK", "GWWFR", "YYNNHHCCR"
    proteins = {"T": f"AKSTIDKAA{short}AA{long}A", "DECOY_T": searchable + short + long}
    rows = [(sequence, "DECOY_T", True) for sequence in (searchable, short, long)]
    out, notes = mapped(rows, database(proteins | proteome()))
    assert out["proteins"].tolist() == ["T", "DECOY_T", "T"]
    assert out["is_decoy"].tolist() == [False, True, False]
    assert notes.codes() == {"decoys-in-targets"}


def test_short_decoys_stay_decoys_when_no_enzyme_fits():
    proteins = proteome()
    rows = targets(*(sequence[50:60] for sequence in proteins.values()))
    rows += [(proteins["P0"][9:13], "DECOY_A", True), ("WWWWWWWW", "DECOY_B", True)]
    out, _ = mapped(rows, database(proteins), searched=False)
    assert out["is_decoy"].sum() == 2


def test_several_databases_are_pooled():
    first = database({"T": "STVDEK", "DECOY_T": "EDVTSK"})
    second = database({"T": "STVDEK", "DECOY_T": "VSDTEK"})
    rows = [*targets("STVDEK"), ("EDVTSK", "x", True), ("VSDTEK", "x", True)]
    assert mapped(rows, first, second)[0]["proteins"].tolist() == ["T", "DECOY_T", "DECOY_T"]


def test_without_a_database_rows_of_a_sequence_agree():
    rows = [
        ("PEPTIDE", "B;DECOY_X", False),
        ("PEPTLDE", "A", False),
        ("PEPTLDE", "DECOY_Y", True),
        ("AAAK", "DECOY_Z;DECOY_A", True),
        ("CCCK", "", False),
    ]
    out, _ = mapped(rows)
    assert out["proteins"].tolist() == ["A;B"] * 3 + ["DECOY_A;DECOY_Z", ""]
    assert out["is_decoy"].tolist() == [False, False, False, True, False]
    assert out["sequence"].tolist() == [row[0] for row in rows]


def test_unmapped_peptides_are_counted_and_most_is_an_error():
    fasta = database({"T": "STVDEKAAGGR"})
    out, notes = mapped(targets("STVDEK", "AAGGR", "WWWWK"), fasta)
    assert out["proteins"].tolist() == ["T", "T", "engine"]
    assert out["start"].isna().tolist() == [False, False, True]
    assert "1 of 3 peptides" in next(iter(notes)).message
    with pytest.raises(InputError, match=r"my\.fasta: 2 of the 3 .* wrong FASTA"):
        mapped(targets("STVDEK", "YYYYK", "WWWWK"), fasta)


def test_no_peptides():
    assert mapped([], database({"T": "STVDEK"}), searched=False)[0].empty


@pytest.mark.parametrize(("tag", "name"), [("rev_", "rev_{}"), ("_REVERSED", "{}_REVERSED")])
def test_reversed_decoys_are_rebuilt(tag, name):
    proteins = proteome()
    backwards = {name.format(key): sequence[::-1] for key, sequence in proteins.items()}
    rows = [(*pair, False) for pair in digest(proteins)]
    rows += [(*pair, True) for pair in digest(backwards)]
    out, notes = mapped(
        rows, database(proteins | {"copy": proteins["P0"]}), searched=False, tag=tag
    )
    assert notes.codes() == {"decoys-rebuilt"}
    grown = {"P0": "P0;copy", name.format("P0"): f"{name.format('P0')};{name.format('copy')}"}
    assert out["proteins"].tolist() == [grown.get(row[1], row[1]) for row in rows]
    assert out["start"].notna().all()


@pytest.mark.parametrize("other_decoys", [False, True])
def test_other_decoys_leave_the_engines_lists_to_both(other_decoys):
    proteins = proteome()
    rows = [(*pair, False) for pair in digest(proteins)]
    rows += [(peptide[-2::-1] + peptide[-1], f"DECOY_{name}", True) for peptide, name, _ in rows]
    fasta = {"A copy": proteins["P0"], **proteins}
    if other_decoys:
        fasta |= {f"DECOY_{name}": sequence[::-1] for name, sequence in proteins.items()}
    out, notes = mapped(rows, database(fasta), searched=False)
    assert notes.codes() == {"engine-protein-lists"}
    assert out["proteins"].tolist() == [row[1] for row in rows]
    assert out["start"].notna().tolist() == [not row[2] for row in rows]


def test_the_enzyme_of_another_search_is_inferred():
    proteins = proteome()
    pairs = list(digest(proteins, "Glu-C"))
    peptide, name = pairs[3]
    proteins |= {"follows": f"AAD{peptide}AA", "tryptic": f"AAK{peptide}"}
    out, notes = mapped([(*pair, False) for pair in pairs], database(proteins), searched=False)
    assert out["proteins"][3] == f"{name};follows"
    assert "Glu-C" in next(iter(notes)).message


def as_by_maxquant(sequence):
    residues = list(sequence[::-1])
    for at in range(1, len(residues)):
        if residues[at] in "KR":
            residues[at - 1], residues[at] = residues[at], residues[at - 1]
    return "".join(residues)


@pytest.mark.parametrize("given", [30, 12])
def test_proteins_from_the_fasta_alone_go_to_targets_and_decoys_alike(given):
    proteins = proteome()
    decoys = {f"DECOY_{name}": as_by_maxquant(sequence) for name, sequence in proteins.items()}
    fasta = dict(list(proteins.items())[:given])
    truth = list(digest(proteins | decoys))
    rows = [(sequence, "", name in decoys) for sequence, name in truth]
    out, _ = mapped(rows, database(fasta), searched=False)
    known = [name * (name.removeprefix("DECOY_") in fasta) for _, name in truth]
    assert out["proteins"].tolist() == known


@pytest.mark.parametrize("reversed_share", [0, 0.6])
def test_no_proteins_for_targets_alone(reversed_share):
    proteins = proteome()
    rows = [(sequence, "", False) for sequence, _ in digest(proteins)]
    backwards = [sequence for sequence, _ in digest({n: s[::-1] for n, s in proteins.items()})]
    cut = int(reversed_share * len(backwards))
    rows += [(s, "", True) for s in backwards[:cut] + [s[1::2] + s[::2] for s in backwards[cut:]]]
    out, notes = mapped([*rows, (rows[0][0], "", True)], database(proteins), searched=False)
    assert (out["proteins"] == "").all() and "engine-protein-lists" in notes.codes()
