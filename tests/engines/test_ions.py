"""The setting `ions`, on ideal ETD spectra of known peptides."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pyteomics import mass

from decoyflow.config.base import with_former_values
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import Settings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.ions import with_stated_ions
from tests.engines.cases import make_database, make_spectra, search, search_many, winners

PLAIN = "QTAYLGWNSFVR"
# Each decoy is an isomer that shares no fragment with its target.
DATABASE = make_database(
    {"P": f"AAK{PLAIN}AGCTLMWNHFYKVLSGAWTNHF"},
    {"DECOY_P": "AAKRVFSNWGLYATQ", "DECOY_Q": "KYFHNWMLTCGA"},
)


def best(folder, engine, peptides, held, settings):
    spectra = make_spectra(peptides, ions=held)
    table, _ = search(folder, engine, spectra, DATABASE, settings)
    return winners(add_evidence(table, spectra, SearchSettings(**settings), 1, Notes(quiet=True)))


@pytest.mark.parametrize("held", ["c", "z"])
def test_each_etd_series_alone_is_matched(tmp_path, engine, held):
    """A z ion that lacks the radical's hydrogen would match no peak."""
    found = best(tmp_path, engine, [PLAIN], held, {"ions": "c,z"})
    assert found["peptide"].tolist() == [PLAIN] and found["intensity_share"].item() > 0.99
    counts = (
        ["xcorr"] if engine == "builtin" else ["matched_peaks", "ions_matched", "b_ions", "y_ions"]
    )
    assert found.filter(counts).sum(axis=None) >= 9


@pytest.mark.parametrize(("held", "ions"), [("cz", "c,z"), ("bycz", "b,y,c,z")])
def test_etd_and_ethcd_spectra_give_their_peptides(tmp_path, engine, held, ions):
    peptides = [PLAIN, "AGC[Carbamidomethyl]TLM[Oxidation]WNHFYK"]
    found = best(tmp_path, engine, peptides, held, {"ions": ions})
    assert found["peptide"].tolist() == peptides
    assert (found["ion_share"] == 1).all() and (found["sim"] > 0.95).all()
    assert (found["abs_precursor_ppm"] < 0.1).all()


@pytest.mark.parametrize(
    ("activations", "settings", "ions"),
    [
        (["ETD", ""], {}, "cz"),
        (["EThcD"], {}, "bycz"),
        (["ECD", "HCD"], {}, "bycz"),
        (["ETD", *["CID"] * 20], {}, "by"),
        ([""], {}, "by"),
        (["ETD"], {"Ions": "b,y"}, "by"),
        (["HCD"], {"ions": "c,z"}, "cz"),
        ([""], {"ions": "c,z", "ions_from_spectra": True}, "cz"),
        (["ETD"], with_former_values({}, SearchSettings), "by"),
    ],
)
def test_the_spectra_decide_the_ions_unless_those_are_set(activations, settings, ions):
    as_a_job_gets_them = SearchSettings(**SearchSettings(**settings).model_dump(mode="json"))
    assert with_stated_ions(as_a_job_gets_them, pd.Series(activations)).ions == tuple(ions)


def test_a_search_sets_ions_hold():
    settings = Settings(search_sets={"own": {"ions": "b,y"}, "other": {"min_length": 6}})
    assert [settings.search_for(n).ions_from_spectra for n in ("own", "other")] == [False, True]


def test_each_run_of_a_batch_is_searched_for_its_own_ions(tmp_path, engine):
    runs = {"HCD": make_spectra([PLAIN]), "ETD": make_spectra([PLAIN], ions="cz")}
    for name, spectra in runs.items():
        spectra.index["activation"] = name
    tables, notes = search_many(tmp_path, engine, runs, DATABASE)
    (tmp_path / "set").mkdir()
    stated, _ = search(tmp_path / "set", engine, runs["ETD"], DATABASE, {"ions": "c,z"})
    assert tables["ETD"].frame.drop(columns="run").equals(stated.frame.drop(columns="run"))
    assert [winners(table)["peptide"].item() for table in tables.values()] == [PLAIN, PLAIN]
    (said,) = (note.message for note in notes if note.code == "ions-from-spectra")
    assert "c and z• ions" in said


def test_b_and_y_ions_explain_nothing_of_an_etd_spectrum(tmp_path, installed):
    found = best(tmp_path, installed("comet"), [PLAIN], "cz", {})
    assert (found["intensity_share"] < 0.1).all()


@pytest.mark.parametrize(
    ("settings", "peptide"),
    [
        ({"variable_modifications": "Amidated (C-term)"}, f"{PLAIN}-[Amidated]"),
        ({"variable_modifications": "Amidated (Protein C-term)"}, "VLSGAWTNHF-[Amidated]"),
        ({"fixed_modifications": "Methyl (C-term)"}, f"{PLAIN}-[Methyl]"),
    ],
)
def test_sages_z_ions_hold_with_a_modified_c_terminus(tmp_path, installed, settings, peptide):
    found = best(tmp_path, installed("sage"), [peptide], "z", settings | {"ions": "c,z"})
    assert found["peptide"].tolist() == [peptide] and found["matched_peaks"].item() >= 9


def test_the_ions_masses_are_those_of_pyteomics():
    peptide = pd.Series([PLAIN])
    ions = fragment_ions(Chains.parse(peptide, peptide), np.array([3]), ("b", "y", "c", "z"))
    expected = [
        mass.fast_mass(PLAIN[:at] if kind in "bc" else PLAIN[at:], kind, charge)
        for charge in (1, 2)
        for kind in ("b", "y", "c", "z-dot")
        for at in range(1, len(PLAIN))
    ]
    assert ions.mz == pytest.approx(expected, abs=1e-5)


def test_the_setting_has_three_values():
    assert SearchSettings(ions=["Z", "c"]).ions == ("c", "z")
    assert SearchSettings(ions="b, c, y, z").ions == ("b", "y", "c", "z")
    with pytest.raises(ValidationError, match=r"\[c, z\] for ETD"):
        SearchSettings(ions=["a", "x"])


@pytest.mark.parametrize(
    ("name", "ions", "command"),
    [
        ("sage-cli", "c,z", []),
        ("msgfplus", "b,y,c,z", []),
        ("own", "c,z", ["x", "{spectra}", "{fasta}", "{output}"]),
    ],
)
def test_an_engine_that_lacks_the_ions_refuses_them(name, ions, command):
    with pytest.raises(DecoyflowError, match=rf"{name} cannot search with the ions .*c, z"):
        get_engine(name, EngineOptions(command=command)).check(SearchSettings(ions=ions), Notes())
