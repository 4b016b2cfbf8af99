"""What engines are given, and how their peptides are spelled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.cuts import follows_digestion
from decoyflow.engines.shared.entries import Protein, ShardWriter, interleaved, streamed
from decoyflow.engines.shared.spelling import Speller
from decoyflow.io.errors import InputError
from tests.engines.cases import make_database

SEQUENCES = st.lists(st.text("ACK*", min_size=1, max_size=30), min_size=1, max_size=25)


@given(SEQUENCES, SEQUENCES)
def test_every_stretch_of_the_order_holds_like_shares_of_targets_and_decoys(targets, decoys):
    named = [
        {f"{n}{tag}": s for n, s in enumerate(part)} for tag, part in enumerate([targets, decoys])
    ]
    proteins = make_database(*named).proteins
    order = list(interleaved(proteins))
    assert sorted(protein.id for protein in order) == sorted(proteins["id"])
    assert order == list(interleaved(proteins[::-1]))
    sizes = np.array([[len(p.sequence) * (p.is_decoy == d) for d in (False, True)] for p in order])
    shares = sizes.cumsum(axis=0) / sizes.sum(axis=0)
    half_a_protein_of_each = (sizes.max(axis=0) / sizes.sum(axis=0)).sum() / 2
    assert np.abs(shares[:, 0] - shares[:, 1]).max() <= half_a_protein_of_each + 1e-12


@given(SEQUENCES, st.integers(1, 100))
def test_shards_hold_every_residue_once_within_the_limit(tmp_path_factory, sequences, limit):
    fasta = tmp_path_factory.getbasetemp() / "shard.fasta"
    writer = ShardWriter([Protein(f"<{n}>", s, False) for n, s in enumerate(sequences)], limit)
    written = []
    while not writer.done:
        shard = writer.write(fasta)
        names, stretches, _ = zip(*streamed(fasta), strict=True)
        assert len(names) == 1 or sum(map(len, stretches)) <= limit
        written += zip(shard.translate(pd.Series(names))[0], stretches, strict=True)
    parts = [(f"<{n}>", part) for n, s in enumerate(sequences) for part in s.split("*") if part]
    assert written == parts


@pytest.mark.parametrize("text", ["PEPTIDE\n", ">\nPEPTIDE\n", "\n\n", ">a\nPEP1TIDE\n"])
def test_a_stream_that_is_no_fasta(tmp_path, text):
    (tmp_path / "x").write_text(text)
    with pytest.raises(InputError):
        list(streamed(tmp_path / "x"))


@pytest.mark.parametrize(
    ("specificity", "expected"),
    [("full", "++-+--"), ("semi", "++++-+"), ("uncut", "-+----"), ("unspecific", "++++++")],
)
def test_the_rule_is_checked_at_every_occurrence(tmp_path, specificity, expected):
    proteins = [Protein(text, text, False) for text in ("GAAKAAKPCCRDD", "EE", "GAAKAAK")]
    shard = ShardWriter(proteins, None).write(tmp_path / "x")
    rows = [
        ("DD", "p0"),
        ("EE", "p1"),
        ("AAK", "p0"),
        ("AAK", "p0;p2"),
        ("CC", "p0"),
        ("PCCR", "p0"),
    ]
    frame = pd.DataFrame(rows, columns=["sequence", "proteins"]).assign(peptide="")
    follows = follows_digestion(frame, shard, SearchSettings(specificity=specificity))
    assert "".join("+" if row else "-" for row in follows) == expected


TMT = ["TMT6plex (N-term)", "Carbamidomethyl (C)"]


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ([(0, 229.1629), (2, 57.0215)], ("[TMT6plex]-MC[Carbamidomethyl]K", 0)),
        ([], ("[TMT6plex]-MC[Carbamidomethyl]K", 0)),
        ([(1, 245.16), (2, 57.02)], ("[TMT6plex]-M[Oxidation]C[Carbamidomethyl]K", 1)),
        ([(1, 15.9949)], ("[TMT6plex]-M[Oxidation]C[Carbamidomethyl]K", 1)),
        ([(0, 229.1629), (2, 57.0215), (2, -11.0337)], ("[TMT6plex]-MC[Methylthio]K", 1)),
        ([(2, -11.0337)], ("[TMT6plex]-MC[Methylthio]K", 1)),
        ([(3, 42.0106)], None),
        ([(1, float("nan"))], None),
    ],
)
def test_each_engines_habit_gives_one_spelling(shifts, expected):
    variable = ["Oxidation (M)", "Methylthio (C)"]
    search = SearchSettings(fixed_modifications=TMT, variable_modifications=variable)
    assert Speller(search).spell("MCK", shifts) == expected


def test_a_mass_that_fits_a_residue_is_not_put_on_the_proteins_end():
    search = SearchSettings(variable_modifications=["Acetyl (Protein N-term)", "Acetyl (K)"])
    assert Speller(search).spell("KAR", [(1, 42.0106)]) == ("K[Acetyl]AR", 1)
    assert Speller(search).spell("AKR", [(1, 42.0106)]) == ("[Acetyl]-AKR", 1)
