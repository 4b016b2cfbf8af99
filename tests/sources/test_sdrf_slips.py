"""What public SDRFs really say: each kind of slip, with the search that it should give."""

import shutil

import pytest

from decoyflow.config.measured import provisional
from decoyflow.config.sdrf import table as sdrf
from decoyflow.config.sdrf.enzymes import enzyme
from decoyflow.config.sdrf.modifications import modification
from decoyflow.config.sdrf.table import read_sdrf
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.sources.cases import planned, said
from tests.sources.test_sdrf import CAM, OXIDATION, TMT, sheet

ITRAQ = ("iTRAQ4plex (K)", "iTRAQ4plex (N-term)")
PYRO_GLU = "Gln->pyro-Glu (N-term Q)"
# For each public SDRF: settings that every run must have, and words of a note.
REAL = {
    "PXD002266": ({"fixed_modifications": (CAM, *TMT)}, "N-term K, which is read as N-term and K"),
    "PXD020381": ({"fixed_modifications": (CAM, *TMT)}, "N-term K, which is read as N-term and K"),
    "PXD011799": ({"fixed_modifications": (CAM, *TMT)}, "on K and on every peptide N-terminus"),
    "PXD017201": ({"fixed_modifications": (CAM, *TMT)}, "on K and on every peptide N-terminus"),
    "PXD002080": ({"fragment_tolerance": "auto"}, "no fragment tolerance"),
    "PXD005300": ({"ions": ("c", "z"), "enzyme": "Glu-C"}, "electron transfer dissociation"),
    "PXD005554": (
        {
            "variable_modifications": (
                "Deamidated (N)",
                "Gln->pyro-Glu (Protein N-term Q)",
                *(f"Oxidation ({residue})" for residue in "KMP"),
            )
        },
        "N-glycosidase F cuts no peptide bond",
    ),
    "PXD001224": ({"variable_modifications": ("Acetyl (N-term)", OXIDATION)}, "PP=PP="),
    "PXD005163": (
        {
            "fixed_modifications": (CAM, *ITRAQ),
            "variable_modifications": (OXIDATION, "iTRAQ4plex (Y)"),
        },
        "is read as iTRAQ4plex (N-term)",
    ),
    "PXD004684": (
        {"fixed_modifications": (), "variable_modifications": (CAM, OXIDATION)},
        "no site for Carbamidomethyl, so it is put on C",
    ),
    "PXD005780": ({"variable_modifications": (PYRO_GLU, OXIDATION)}, "put on N-term Q"),
}
REFUSED = {
    "PXD018678-dia": "NT=Data-independent acquisition",
    "PXD012593-srm": "NT=selected reaction monitoring",
    "PXD042173": "NT=DSSO",
}


@pytest.mark.parametrize("name", REAL)
def test_a_public_sdrf_gives_its_search(data, tmp_path, name):
    path = shutil.copy(data / f"sdrf/real/{name}.sdrf.tsv.gz", tmp_path / "s.tsv.gz")
    for entry in read_sdrf(path):
        (tmp_path / entry.file).with_suffix(".mzML").touch()
    inputs, notes = planned(tmp_path, sdrf="s.tsv.gz")
    expected, words = REAL[name]
    for search_set in {run.search for run in inputs.runs}:
        search = inputs.settings.search_for(search_set)
        assert search.model_dump(include=set(expected)) == expected
        get_engine("sage").check(provisional(search), Notes(quiet=True))
    assert any(words in str(note) for note in notes)
    assert name != "PXD005554" or inputs.settings.search.enzyme == "trypsin"


@pytest.mark.parametrize("name", REFUSED)
def test_a_public_sdrf_of_another_kind_of_experiment_is_refused(data, tmp_path, name):
    with pytest.raises(DecoyflowError, match=rf"line \d+: .*'{REFUSED[name]}"):
        planned(tmp_path, sdrf=str(data / f"sdrf/real/{name}.sdrf.tsv.gz"))


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        (sdrf.ACQUISITION, "diaPASEF"),
        (sdrf.ACQUISITION, "NT=SWATH MS;AC=PRIDE:0000447"),
        ("Comment[data acquisition method]", "AC=PRIDE:0000450"),
        (sdrf.ACQUISITION, "MRM"),
        (sdrf.TECHNOLOGY, "metabolomics profiling by mass spectrometry"),
        ("comment[crosslinker]", "BS3"),
        (sdrf.MODIFICATION, "NT=DSS;AC=XLMOD:02001;TA=K"),
    ],
)
def test_only_the_runs_that_can_be_searched_are(tmp_path, column, cell):
    rows = [("s", "a.raw", cell), ("s", "b.raw", "not applicable")]
    for chosen in {}, {"spectra": ["a.mzML", "b.mzML"]}:
        with pytest.raises(DecoyflowError, match=rf"first a\.raw.*'{cell}'.*the other 1 file"):
            sheet(tmp_path, [column], *rows, **chosen)
    assert len(sheet(tmp_path, [column], *rows, spectra="b.mzML")[0].runs) == 1


def test_finished_results_need_no_search_settings(tmp_path):
    (tmp_path / "a.pin").write_text("x")
    _, notes = sheet(tmp_path, [sdrf.ACQUISITION], ("s", "a.raw", "DIA"), results="a.pin")
    assert not notes.codes()


def test_prm_is_searched_with_a_warning(tmp_path):
    _, notes = sheet(tmp_path, [sdrf.ACQUISITION], ("s", "a.raw", "parallel reaction monitoring"))
    assert "parallel reaction monitoring" in said(notes, "sdrf-targeted")


def test_unstated_tolerances_are_measured_and_instruments_stay_apart(tmp_path):
    rows = [
        (name, f"{name}.raw", model)
        for name, model in zip("abc", ("LTQ", "QE", "LTQ"), strict=True)
    ]
    inputs, notes = sheet(tmp_path, [sdrf.INSTRUMENT], *rows)
    search = inputs.settings.search
    assert (search.precursor_tolerance, search.fragment_tolerance) == ("auto", "auto")
    assert "measured from each run" in said(notes, "sdrf-fragment-tolerance")
    assert [run.search for run in inputs.runs] == ["default", "sdrf-2", "default"]
    assert "with QE" in said(notes, "sdrf-sets")


def test_the_users_tolerance_needs_no_guess(tmp_path):
    own = {"fragment_tolerance": "0.3 Da"}
    inputs, notes = sheet(tmp_path, [sdrf.INSTRUMENT], ("s", "a.raw", "LTQ"), search=own)
    assert inputs.settings.search.fragment_tolerance == "0.3 Da"
    assert not notes.codes() & {"sdrf-fragment-tolerance", "sdrf-conflict"}


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0.5 m/z", "0.5 Da"),
        ("+/- 0.6 Daltons", "0.6 Da"),
        ("0,05", "0.05 Da"),
        ("20 mmu", "0.02 Da"),
        ("20 Da", "20 ppm"),
        ("0.5 ppm", "0.5 Da"),
    ],
)
def test_fragment_tolerances(tmp_path, cell, expected):
    inputs, notes = sheet(tmp_path, [sdrf.FRAGMENT], ("s", "a.raw", cell))
    assert inputs.settings.search.fragment_tolerance == expected
    assert ("sdrf-odd-tolerance" in notes.codes()) == (cell in ("20 Da", "0.5 ppm"))


@pytest.mark.parametrize(
    ("methods", "ions"),
    [
        (["ETD"], "cz"),
        (["AC=MS:1000250"], "cz"),
        (["NT=EThcD;AC=MS:1002631"], "bycz"),
        (["Electron-Transfer/Higher-Energy Collision Dissociation (EThcD)"], "bycz"),
        (["CID", "ETD"], "bycz"),
        (["NT=HCD;AC=MS:1000598"], "by"),
    ],
)
def test_the_dissociation_decides_the_ions(tmp_path, methods, ions):
    inputs, _ = sheet(tmp_path, [sdrf.DISSOCIATION] * len(methods), ("s", "a.raw", *methods))
    assert inputs.settings.search.ions == tuple(ions)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("NT=Glu->pyro-Glu;AC=UNIMOD:27;TA=E", "Glu->pyro-Glu (N-term E)"),
        ("NT=Gln->pyro-Glu;PP=Any N-term", PYRO_GLU),
        ("NT=Ammonia-loss;TA=N,C", "Ammonia-loss (N), Ammonia-loss (N-term C)"),
        (
            "NT=Dimethyl-Heavy;AC=Unimod:330;PP=Any N-term;TA=K",
            "Dimethyl:2H(6)13C(2) (N-term), Dimethyl:2H(6)13C(2) (K)",
        ),
        ("NT=Dimethyl;AC=UNIMOD:199;TA=K", "Dimethyl:2H(4) (K)"),
        ("NT=TMT;AC=UNIMOD:737;TA=K", "TMT6plex (K)"),
        ("NT=Acetyl;AC=UNIMOD:67;PP= Protein N-term", "Acetyl (Protein N-term)"),
        ("NT=Acetyl;PP=Protein N-term;TA=N-term", "Acetyl (Protein N-term)"),
        ("NT=Acetyl;PP=Protein N-term;TA=M", "Acetyl (Protein N-term M)"),
        ("NT=Acetylation;TA=ProteinN-term", "Acetyl (Protein N-term)"),
        ("NT=Acetyl;PP=Any N-term;TA=*", "Acetyl (N-term)"),
        ("NT=Acetyl", "Acetyl (K), Acetyl (Protein N-term)"),
        ("NT=phosphorylated residue;AC=MOD:00696;TA=S;T", "Phospho (S), Phospho (T)"),
        ("NT=Phospho;TA=STY;PP=Anywhere", "Phospho (S), Phospho (T), Phospho (Y)"),
        ("NT=Phospho;TA=s,t,y", "Phospho (S), Phospho (T), Phospho (Y)"),
        ("NT=Oxidation, AC=UNIMOD:35 TA=Met;MT=Varible", OXIDATION),
        ("NT=Oxidation;PP=M;MT=dynamic", OXIDATION),
        ("NT=Oxidation (M);AC=UNIMOD:35", OXIDATION),
        ("NT=iodoacetamide derivatized residue;AC=MOD:00397;MT=fix", CAM),
        ("Oxidation;UNIMOD:35;TA=M;Variable", OXIDATION),
        ("AC=4;TA=['C']", CAM),
        ("NT=Trimethylation;TA=K", "Trimethyl (K)"),
        ("NT=Label:13C(6)15N(4)", "Label:13C(6)15N(4) (R)"),
        ("NT=Oxidation;TA=M;NT=Deamidated;TA=N", f"{OXIDATION}, Deamidated (N)"),
        ("NT=No PTMs are included in the dataset;AC=PRIDE:0000398", ""),
    ],
)
def test_a_slip_with_one_meaning_is_read(cell, expected):
    assert ", ".join(map(str, modification(cell, Notes()))) == expected


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("NT=Nitro", "Unimod has it on F, W, Y.$"),
        ("NT=ours;MM=12.3", "Give its residues as TA.$"),
        ("NT=Phospho;TA=Sites", "no one-letter residue"),
    ],
)
def test_advice_names_only_the_modifications_own_sites(cell, advice):
    with pytest.raises(ValueError, match=advice):
        modification(cell, Notes())


TMT16 = ["TMT126", *(f"TMT{mass}{kind}" for mass in range(127, 134) for kind in "NC"), "TMT134N"]


@pytest.mark.parametrize(
    ("labels", "cells", "fixed", "variable"),
    [
        (["TMT126"], ["NT=TMT10plex;TA=K;MT=Variable", "NT=TMT6plex;PP=Protein N-term"], TMT, ()),
        (
            ["TMT126"],
            ["NT=TMT6plex;TA=K;MT=Fixed", "NT=TMT6plex;TA=N-term;MT=Variable"],
            TMT[:1],
            TMT[1:],
        ),
        (["TMT126", "TMT131"], ["NT=TMT;TA=K,N-term"], TMT, ()),
        (TMT16, ["NT=TMT6plex;TA=K,N-term"], ("TMTpro (K)", "TMTpro (N-term)"), ()),
        (["iTRAQ114"], ["NT=iTRAQ4plex;TA=Y;MT=Variable"], ITRAQ, ("iTRAQ4plex (Y)",)),
        (["label free sample"], ["NT=iTRAQ4plex114;TA=K"], ITRAQ, ()),
        (["TMT126"], ["NT=iodoTMT6plex;TA=C;MT=Variable"], (), ("iodoTMT6plex (C)",)),
        (
            ["label free sample"],
            ["NT=Dimethyl;TA=K;MT=Fixed", "NT=Dimethyl:2H(4);TA=K;MT=Fixed"],
            (),
            ("Dimethyl (K)", "Dimethyl:2H(4) (K)"),
        ),
    ],
)
def test_labels_go_where_the_reagent_does(tmp_path, labels, cells, fixed, variable):
    rows = [("s", "a.raw", label, *cells) for label in labels]
    inputs, _ = sheet(tmp_path, [sdrf.LABEL, *[sdrf.MODIFICATION] * len(cells)], *rows)
    search = inputs.settings.search
    assert (search.fixed_modifications, search.variable_modifications) == (fixed, variable)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("NT=Trypsin/Lys-C", "trypsin"),
        ("NT=Trypsin/P;AC=MS:1001313;NT=Lys-C;AC=MS:1001309", "trypsin/P"),
        ("Trypsin + PNGase F", "trypsin"),
        ("NT=LysC; AC=1001313", "Lys-C"),
        ("AC=1001251", "trypsin"),
        ("Endoproteinase GluC", "Glu-C"),
        ("NT=NoEnzyme", "unspecific"),
        ("NT=PNGase F", None),
    ],
)
def test_enzymes(cell, expected):
    assert enzyme([cell], Notes()) == expected


def test_trypsin_is_never_assumed_without_a_word(tmp_path):
    _, notes = sheet(tmp_path, [sdrf.ENZYME], ("s", "a.raw", "not applicable"))
    assert "trypsin is taken" in said(notes, "sdrf-no-enzyme")


def test_the_entries_of_itraqs_channels_are_one_fixed_label(tmp_path):
    rows = [
        ("a", "a.raw", "NT=iTRAQ8plex;AC=730;MT=Fixed;PP=Any N-term;TA=['K']"),
        ("b", "a.raw", "NT=iTRAQ8plex:13C(6)15N(2) ;AC=731;MM=118;MT=Fixed;PP=Any N-term;TA=K"),
    ]
    search = sheet(tmp_path, [sdrf.MODIFICATION], *rows)[0].settings.search
    assert search.fixed_modifications == ("iTRAQ8plex (K)", "iTRAQ8plex (N-term)")


def test_a_fixed_modification_that_is_rarely_complete_is_warned_of(tmp_path):
    row = ("s", "a.raw", "NT=Carbamyl;AC=Unimod:5;MT=Fixed;PP=Any N-term;TA=X")
    assert "Carbamyl (N-term)" in said(
        sheet(tmp_path, [sdrf.MODIFICATION], row)[1], "sdrf-odd-fixed"
    )
