import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from decoyflow.chemistry import masses, unimod
from decoyflow.chemistry.notation import NotationError
from decoyflow.chemistry.proforma import normalize, parse, parse_tags, spell, strip


def one(text, **options):
    return normalize(pd.Series([text]), **options)[0][0]


@pytest.mark.parametrize(
    "mark",
    [
        *("[16]", "[15.99]", "[15.9949]", "[+15.994915]", "[147]", "[147.04]", "[147.0354]", "*"),
        *("+15.995", "+16", "(ox)", "(Oxidation (M))", "[UNIMOD:35]", "(UniMod:35)", "[oxidation]"),
        *("[U:Oxidation]", "[+15.9994]", "[16.0000]", "(15.99)"),
    ],
)
@pytest.mark.parametrize("frame", ["{}", "K.{}.R", "-.{}.-", "_{}_", "K.{}.", "{}/2"])
def test_every_notation_of_oxidation_agrees(mark, frame):
    peptide, sequence = normalize(pd.Series([frame.format(f"PEPM{mark}IDE")]))
    assert (peptide[0], sequence[0]) == ("PEPM[Oxidation]IDE", "PEPMIDE")


@pytest.mark.parametrize(
    "text",
    [
        *("n[43]SM[147]K", "n[42.0106]SM[15.9949]K", "+42.011SM+15.995K", "_(ac)SM(ox)K_"),
        *(".(Acetyl)SM(Oxidation)K", "[+42.0106]-SM[+15.9949]K", "S[42.01]M[16]K", "S[129]M*K"),
        "K.[UNIMOD:1]-SM[UNIMOD:35]K.A",
    ],
)
def test_every_notation_of_an_acetylated_terminus_agrees(text):
    assert one(text) == "[Acetyl]-SM[Oxidation]K"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AK[42]R", "AK[Acetyl]R"),
        ("AK[42.01]R", "AK[Acetyl]R"),
        ("AK[42.05]R", "AK[Trimethyl]R"),
        ("AK[170.11]R", "AK[Acetyl]R"),
        ("AK[170.14]R", "AK[Trimethyl]R"),
        ("AY[80]R", "AY[Phospho]R"),
        ("AY[79.966]R", "AY[Phospho]R"),
        ("AY[79.957]R", "AY[Sulfo]R"),
        ("AK[304.207]", "AK[TMTpro]"),
        ("AK[304.205]", "AK[iTRAQ8plex]"),
        ("AK[28.03]", "AK[Dimethyl]"),
        ("AK[27.99]", "AK[Formyl]"),
        ("AN[0.9]K", "AN[Deamidated]K"),
        ("AK[114]", "AK[GG]"),
        ("AK[136]", "AK[Label:13C(6)15N(2)]"),
        ("AK[+42.0300]", "AK[+42.0300]"),
        ("AK[+12.34561]", "AK[+12.3456]"),
        ("AV[+16]K", "AV[+16.0000]K"),
        ("Q[111]AK", "[Gln->pyro-Glu]-QAK"),
        ("E-18.011AK", "[Glu->pyro-Glu]-EAK"),
        ("C[143]AK", "[Ammonia-loss]-C[Carbamidomethyl]AK"),
        ("C(Pyro-carbamidomethyl)AK", "[Ammonia-loss]-C[Carbamidomethyl]AK"),
        ("AKc[16]", "AK-[Amidated]"),
        ("AK.(Amidated)", "AK-[Amidated]"),
        ("ASphosK", "AS[Phospho]K"),
        ("AM[131]K", "AMK"),
        ("AD[Cation:Fe[II]]K", "AD[UNIMOD:952]K"),
        ("peptide", "PEPTIDE"),
        ("mPEPmK", "M[Oxidation]PEPM[Oxidation]K"),
        ("", ""),
    ],
)
def test_precision_and_site_decide(text, expected):
    assert one(text) == expected
    assert one(expected) == expected


@pytest.mark.parametrize(
    ("sequence", "reports", "expected"),
    [
        (
            "KAK",
            [
                [(0, 229.163), (1, 229.163), (3, 229.163)],
                [(1, 229.16293), (1, 229.16293), (3, 229.16293)],
                [(1, 458.32586), (3, "TMT6plex")],
                [(1, "TMT10plex"), (1, "UNIMOD:737"), (3, 229)],
            ],
            "[TMT6plex]-K[TMT6plex]AK[TMT6plex]",
        ),
        (
            "MAK",
            [[(0, 42.0106), (1, 15.9949)], [(1, 15.99492), (1, 42.01057)], [(1, 58.00548)]],
            "[Acetyl]-M[Oxidation]AK",
        ),
        (
            "ACK",
            [[(2, 57.02146), (2, 15.9949)], [(2, 73.01638)]],
            "AC[Carbamidomethyl][Oxidation]K",
        ),
        ("AK", [[(2, 229.16293), (2, -187.15237)], [(2, "Acetyl")]], "AK[Acetyl]"),
        ("AK", [[(2, 28.0313), (2, 8.04437)], [(2, 36.0757)]], "AK[Dimethyl:2H(6)13C(2)]"),
        ("QK", [[(1, -17.02655)], [(0, -17.026)], [(1, "Ammonia-loss")]], "[Gln->pyro-Glu]-QK"),
        ("ACK", [[(2, 57.02146), (2, -57.02146)], [(2, 0.0)], []], "ACK"),
    ],
)
def test_engines_that_split_or_sum_shifts_agree(sequence, reports, expected):
    assert {spell(sequence, shifts) for shifts in reports} == {expected}


def test_a_position_outside_the_peptide_is_refused():
    with pytest.raises(ValueError, match="outside"):
        spell("AK", [(4, 16.0)])


def test_unknown_marks_stay_distinct_forms():
    peptide, sequence = normalize(pd.Series(["ASK", "AS*K", "AS#K", "AS@K", "ASK#", "AS(new)K"]))
    assert peptide.nunique() == 6
    assert set(sequence) == {"ASK"}
    assert normalize(peptide)[0].equals(peptide)
    assert np.isnan(masses.peptide_masses(peptide)).tolist() == [False] + [True] * 5


def test_declared_symbols_win():
    symbols = {"*": 79.9663, "K#": "Acetyl", "#": 15.9949}
    assert one("AS*M#K#", symbols=symbols) == "AS[Phospho]M[Oxidation]K[Acetyl]"
    assert one("AM*K", symbols={"*": 31.9898}) == "AM[Dioxidation]K"


@pytest.mark.parametrize("text", ["ACK", "AC[160]K", "AC[57.02]K", "AC[Carbamidomethyl]K", "AcK"])
def test_a_fixed_modification_is_written_once(text):
    assert one(text, fixed={"C": 57.021464}) == "AC[Carbamidomethyl]K"


def test_fixed_termini():
    fixed = {"N-term": "TMTpro", "K": "TMTpro", "C-term": -0.984}
    assert one("KAR", fixed=fixed) == "[TMTpro]-K[TMTpro]AR-[Amidated]"
    assert one("AK", fixed=fixed) == "[TMTpro]-AK[TMTpro]-[Amidated]"


def test_the_index_and_gaps_survive():
    peptide, sequence = normalize(pd.Series(["AM*K", None, "AK"], index=[7, 3, 5]))
    assert peptide.to_dict() == {7: "AM[Oxidation]K", 3: "", 5: "AK"}
    assert sequence.dtype == "str"
    assert normalize(pd.Series([], dtype="str"))[0].empty
    assert len(masses.peptide_masses(pd.Series([], dtype="str"))) == 0


def test_parse_gives_positions():
    assert parse_tags("[Acetyl]-AM[Oxidation][+1.5000]-[Amidated]") == (
        "AM",
        [(0, "Acetyl"), (2, "Oxidation"), (2, "+1.5000"), (3, "Amidated")],
    )
    assert parse("AK[-1.2500]") == ("AK", [(2, -1.25)])


@st.composite
def modified(draw):
    sequence = draw(st.text("ACDEFGHIKLMNPQRSTVWY", min_size=1, max_size=8))
    shift = st.sampled_from([entry.mass for entry in unimod.entries()[:60]] + [12.3456, -7.7771])
    positions = draw(st.lists(st.integers(0, len(sequence) + 1), max_size=3, unique=True))
    return sequence, [(position, draw(shift)) for position in positions]


@given(st.lists(modified(), min_size=1, max_size=10))
def test_spelling_keeps_the_mass_and_is_stable(cases):
    peptides = pd.Series([spell(*case) for case in cases], dtype="str")
    expected = [mass.fast_mass(s) + sum(m for _, m in shifts) for s, shifts in cases]
    assert masses.peptide_masses(peptides) == pytest.approx(expected, abs=0.01)
    by_residue = [masses.residue_masses(peptide).sum() + masses.WATER for peptide in peptides]
    assert by_residue == pytest.approx(masses.peptide_masses(peptides))
    assert strip(peptides).tolist() == [sequence for sequence, _ in cases]
    assert normalize(peptides)[0].tolist() == peptides.tolist()
    assert [spell(s, shifts[::-1]) for s, shifts in cases] == peptides.tolist()


@given(st.lists(st.text("AKMnc.-+[]()*#1_ \té", max_size=12), max_size=20))
def test_any_text_keeps_its_row(texts):
    alone = {}
    for text in texts:
        try:
            alone[text] = one(text)
        except NotationError:
            assert "1" in text
    texts = [text for text in texts if text in alone]
    assert normalize(pd.Series(texts, dtype="str"))[0].tolist() == [alone[text] for text in texts]


def test_residue_masses_agree_with_pyteomics():
    for residue, value in masses.RESIDUE_MASSES.items():
        assert value == pytest.approx(mass.std_aa_mass[residue], abs=1e-5)
    assert math.isnan(masses.peptide_masses(pd.Series(["AXK"]))[0])
