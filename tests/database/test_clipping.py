"""Proteins without their initial methionine, and the spelling of enzymes."""

import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pyteomics import parser

from decoyflow.chemistry.enzymes import RESIDUES, enzyme_of
from decoyflow.config.database import DECOY_KINDS
from decoyflow.config.search import Digestion
from decoyflow.database.clipping import are_clipped, clipped_start
from decoyflow.database.mapping import map_sequences
from decoyflow.database.model import Database
from decoyflow.database.twins import twin_sequences
from decoyflow.io.notes import Notes
from tests.database.reference import build, peptides, proteome, write

PROTEINS = proteome(400, 150) | {
    f"Q{n}": f"A{s}M" for n, s in enumerate(proteome(10, seed=1).values())
}


@given(
    st.text("AMKRPD", min_size=1, max_size=30),
    st.sampled_from(["trypsin", "Asp-N", "CNBr", "trypsin+{P}|[D]"]),
    st.sampled_from(["full", "semi", "unspecific"]),
    st.integers(0, 2),
)
def test_the_start_gives_just_the_peptides_that_the_whole_would(rest, enzyme, specificity, missed):
    limits = {"missed_cleavages": missed, "min_length": 2, "max_length": 9}
    rules = Digestion(enzyme=enzyme, specificity=specificity, clip_methionine=False, **limits)
    protein = f"M{rest}"
    start = clipped_start(protein, rules)
    assert peptides([protein, start], rules) == peptides([protein, rest], rules)


@pytest.mark.parametrize("kind", DECOY_KINDS)
def test_decoys_and_entrapment_are_clipped_as_often_as_their_targets(tmp_path, kind):
    fasta = write(tmp_path / "a.fasta", PROTEINS)
    new, old = (build(fasta, kind, entrapment="shuffled", clip_methionine=c) for c in (True, False))
    assert new.proteins.equals(old.proteins)
    ids = new.proteins["id"][are_clipped(new.proteins)]
    prefixes = ("", "ENTRAP_", "DECOY_", "DECOY_ENTRAP_")
    assert set(ids) == {f"{prefix}P{n:04}" for prefix in prefixes for n in range(400)}
    targets, entrapment, decoys = (
        new.stats[f"{role}_peptides"] - old.stats[f"{role}_peptides"]
        for role in ("target", "entrapment", "decoy")
    )
    assert targets > 600 and entrapment == pytest.approx(targets, rel=0.01)
    assert decoys == pytest.approx(2 * targets, rel=0.02 if "peptide" in kind else 0.15)


def test_decoys_without_twins_are_clipped_in_the_targets_share(tmp_path):
    proteins = build(write(tmp_path / "a.fasta", PROTEINS), "reversed").proteins.assign(twin="")
    assert are_clipped(proteins)[proteins["is_decoy"]].sum() == 400


def test_a_clipped_decoy_has_the_clipped_target_as_its_twin(tmp_path):
    database = build(write(tmp_path / "a.fasta", {"P": "MGLFEATWNVHKQTAYLGWNSFVR"}))
    twins = twin_sequences(database, pd.Series(["HVNWTAEFLGK"]), pd.Series(["DECOY_P"]))
    assert twins.tolist() == ["GLFEATWNVHK"]


def test_a_clipped_decoy_is_no_target_for_lying_inside_one(tmp_path):
    proteins = {"P": "MAAAKKTWS", "Q": "GGWTKGG"}
    database = build(write(tmp_path / "a.fasta", proteins), "reversed", min_length=2)
    found = pd.DataFrame({"sequence": ["WTK"], "proteins": "DECOY_P", "is_decoy": True})
    mapped = map_sequences(found, [database], Notes(), searched=True)
    assert mapped[["proteins", "is_decoy", "start"]].to_numpy().tolist() == [["DECOY_P", True, 2]]
    rules = database.digestion.model_copy(update={"clip_methionine": False})
    unclipped = Database(database.proteins, rules, "reversed")
    assert not map_sequences(found, [unclipped], Notes(), searched=True)["is_decoy"].item()


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("Trypsin + lysc", "trypsin+Lys-C"),
        ("Pepsin A", "pepsin"),
        ("formic_acid", "formic acid"),
        ("[kr] | {p}+trypsin", "[KR]|{P}+trypsin"),
        ("(?<=[KR])(?!P)", "[KR]|{P}"),
        ("(?=D)", "[X]|[D]"),
        ("[N]|[G]", "[N]|[G]"),
    ],
)
def test_the_spelling_of_enzymes(text, spelt):
    assert Digestion(enzyme=text).enzyme == spelt == Digestion(enzyme=spelt).enzyme


@pytest.mark.parametrize(
    "text", ["", "trypsin+", "[KR]", "[X]|[X]", "{P}|{P}", "[K]|{X}", "[KB]|[X]", "(?=K)(?=R)"]
)
def test_what_is_no_enzyme(text):
    with pytest.raises(ValidationError, match="rule"):
        Digestion(enzyme=text)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("pepsin", "PepsinA"),
        ("elastase", "leukocyte elastase"),
        ("CNBr", "CNBr"),
        ("formic acid", "Formic acid"),
        ("Asp-N_ambic", "Asp-N ambic"),
        ("V8-E", "V8-E"),
        ("trypsin+chymotrypsin", "TrypChymo"),
    ],
)
def test_enzymes_cut_as_in_the_psi_vocabulary(ours, theirs):
    every_bond = "".join(a + b for a in RESIDUES for b in RESIDUES)
    mine, published = (
        [site.start() for site in re.finditer(pattern, every_bond)]
        for pattern in (enzyme_of(ours).site_pattern, parser.psims_rules[theirs])
    )
    assert mine == published
