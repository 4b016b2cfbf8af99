"""Clipped methionines and further enzymes, in Sage, builtin, Comet and X!Tandem as they run."""

import pytest

from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.engines.cases import make_database, make_spectra, search, winners

PROTEIN = "MGLFEATWNVHKQTAYLGWNSFVRAGSTLMWNHFYKVLSGAWTNHFKPGYTLASRGWHNTLDFGAYVSTHWLEYNGFTAVHW"
TWIN = "MHVNWTAEFLGKVFSNWGLYATQR"
ACETYL = {"variable_modifications": ["Acetyl (Protein N-term)"]}
TMTPRO = {"fixed_modifications": ["TMTpro (K)", "TMTpro (N-term)"]}


def found(folder, engine, peptides, settings=None, decoy=TWIN, **keywords):
    """Those of `peptides` that win their own spectra."""
    database = make_database({"P": PROTEIN}, {"DECOY_P": decoy})
    table, _ = search(folder, engine, make_spectra(peptides), database, settings, **keywords)
    best = winners(table)
    assert set(best["proteins"]) <= {"P", "DECOY_P"}
    return [peptide for peptide in peptides if peptide in set(best["peptide"])]


def test_a_protein_and_its_decoy_are_also_searched_without_their_methionine(tmp_path, engine):
    clipped = ["GLFEATWNVHK", "GLFEATWNVHKQTAYLGWNSFVR", "HVNWTAEFLGK"]
    others = ["LFEATWNVHK", "WNHFYKVLSGAWTNHFKPGYTLASR", "GLFEATWNVHKQTAYLGWNSFVRAGSTLMWNHFYK"]
    peptides, settings = ["MGLFEATWNVHK", *clipped, *others], {"missed_cleavages": 1}
    assert found(tmp_path, engine, peptides, settings) == peptides[:4]
    assert found(tmp_path, engine, peptides, settings | {"clip_methionine": False}) == peptides[:1]


@pytest.mark.parametrize("decoy", [TWIN, "SHVNWTAEFLGKVFSNWGLYATQM"])
def test_both_starts_take_the_proteins_modification_in_any_kind_of_decoy(tmp_path, engine, decoy):
    starts = ["MGLFEATWNVHK", "GLFEATWNVHK", decoy[:12], decoy[1:12]]
    peptides = [f"[Acetyl]-{peptide}" for peptide in [*starts, "LFEATWNVHK", "QTAYLGWNSFVR"]]
    assert found(tmp_path, engine, peptides, ACETYL, decoy) == peptides[:4]


def test_a_clipped_start_is_a_specific_end_of_a_semi_specific_peptide(tmp_path, engine):
    peptides = ["GLFEATWNV", "LFEATWNVH"]
    assert found(tmp_path, engine, peptides, {"specificity": "semi"}) == peptides[:1]


def test_a_clipped_start_is_acetylated_without_an_enzyme(tmp_path, engine):
    peptides = ["[Acetyl]-GLFEATWNV", "[Acetyl]-LFEATWNVH"]
    settings = ACETYL | {"specificity": "unspecific", "max_length": 12}
    assert found(tmp_path, engine, peptides, settings) == peptides[:1]


@pytest.mark.parametrize("name", ["sage", "builtin", "comet"])
def test_clipping_makes_no_new_c_terminus(tmp_path, installed, name):
    settings = {"variable_modifications": ["Amidated (Protein C-term)"], "missed_cleavages": 0}
    peptides = ["GLFEATWNVHK", "VFSNWGLYATQR-[Amidated]", "GLFEATWNVHK-[Amidated]"]
    assert found(tmp_path, installed(name), peptides, settings) == peptides[:2]


def test_acetylation_takes_the_place_of_tmtpro_on_a_proteins_start(tmp_path, engine):
    peptides = [
        "[Acetyl]-MGLFEATWNVHK[TMTpro]",
        "[Acetyl]-GLFEATWNVHK[TMTpro]",
        "[TMTpro]-GLFEATWNVHK[TMTpro]",
        "[TMTpro]-QTAYLGWNSFVR",
        "[Acetyl]-HVNWTAEFLGK[TMTpro]",
        "[Acetyl]-QTAYLGWNSFVR",
    ]
    assert found(tmp_path, engine, peptides, TMTPRO | ACETYL) == peptides[:5]


def test_xtandem_says_that_an_n_terminal_modification_turns_pyroglutamate_off(tmp_path, installed):
    settings = {"variable_modifications": ["Gln->pyro-Glu (N-term Q)", "Dimethyl (N-term)"]}
    assert not found(tmp_path, installed("xtandem"), ["[Gln->pyro-Glu]-QTAYLGWNSFVR"], settings)
    sentences = get_engine("xtandem").mappings(SearchSettings(**settings))
    assert "pyroglutamate is not tried" in sentences[-1]


@pytest.mark.parametrize(
    ("enzyme", "peptides", "absent", "refusing"),
    [
        ("trypsin+Glu-C", ["ATWNVHK", "GWHNTLD", "FGAYVSTHWLE"], "MGLFEATWNVHK", ""),
        ("pepsin", ["EATWNVHKQTAYL", "ASRGWHNTL"], "QTAYLGWNSFVR", ""),
        ("CNBr", ["GLFEATWNVHKQTAYLGWNSFVRAGSTLM"], "QTAYLGWNSFVR", ""),
        ("[KR]|{PV}", ["AGSTLMWNHFYKVLSGAWTNHFKPGYTLASR"], "AGSTLMWNHFYK", ""),
        ("[Y]|[V]", ["VSTHWLEYNGFTAVHW"], "NGFTAVHW", ""),
        (
            "{F}|[K]",
            ["KVLSGAWTNHFKPGYTLASRGWHNTLDFGAYVSTHWLEYNGFTAVHW"],
            "KVLSGAWTNHF",
            "sage comet",
        ),
        ("trypsin+Asp-N", ["QTAYLGWNSFVR", "DFGAYVSTHWLEYNGFTAVHW"], "GWHNTLDFGAYVSTHWLE", "sage"),
        ("trypsin+Lys-C/P", ["VLSGAWTNHFK", "PGYTLASR"], "VLSGAWTNHFKPGYTLASR", "sage"),
        ("Lys-N+Arg-C+CNBr", ["KQTAYLGWNSFVR", "KPGYTLASR"], "AGSTLMWNHFY", "sage comet"),
    ],
)
def test_an_enzyme_is_honoured_or_refused(tmp_path, engine, enzyme, peptides, absent, refusing):
    settings = {"enzyme": enzyme, "missed_cleavages": 0, "max_length": 50}
    if engine in refusing:
        with pytest.raises(DecoyflowError, match="Choose the engine builtin or xtandem"):
            found(tmp_path, engine, peptides, settings)
    else:
        assert found(tmp_path, engine, [*peptides, absent], settings) == peptides


def test_drawn_twins_keep_the_sites_of_joined_enzymes(tmp_path):
    settings = {"enzyme": "trypsin+{G}|[D]", "matches_per_spectrum": 30}
    peptide = "DAGDWKPFYSPGTLKNGHEVR"
    database = make_database({"P": f"AAK{peptide}"}, {})
    table, _ = search(tmp_path, "builtin", make_spectra([peptide]), database, settings, decoys=29)
    assert table.frame["sequence"].nunique() == 30
    assert set(table.frame["missed_cleavages"]) == {1}


@pytest.mark.parametrize(
    ("name", "enzyme", "command"),
    [
        ("sage-cli", "[KR]|{PD}", []),
        ("msgfplus", "trypsin+Asp-N", []),
        ("omssa", "elastase", []),
        ("own", "formic acid", ["x", "{spectra}", "{fasta}", "{output}", "{cleave_at}"]),
    ],
)
def test_an_engine_that_lacks_the_enzyme_refuses_it(name, enzyme, command):
    engine = get_engine(name, EngineOptions(command=command))
    with pytest.raises(DecoyflowError, match=f"{name} cannot search with") as refusal:
        engine.check(SearchSettings(enzyme=enzyme), Notes())
    assert SearchSettings(enzyme=enzyme).enzyme in str(refusal.value)
