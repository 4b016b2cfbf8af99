"""An SDRF as the run sheet and the source of search settings."""

import shutil
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.config.sdrf import table as sdrf
from decoyflow.config.sdrf.enzymes import enzyme
from decoyflow.config.sdrf.modifications import modification
from decoyflow.config.sdrf.table import read_sdrf
from decoyflow.engines.shared.sites import Sites
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.sources.cases import planned, said
from tests.sources.server import ACCESSION

CAM, OXIDATION = "Carbamidomethyl (C)", "Oxidation (M)"
TMT = ("TMT6plex (K)", "TMT6plex (N-term)")
HEAVY = ("Label:13C(6)15N(2) (K)", "Label:13C(6)15N(4) (R)")


def sheet(folder, columns, *rows, **values):
    """Plan with an SDRF whose rows start with the sample and the file; files lie beside it."""
    lines = [(sdrf.SAMPLE, sdrf.FILE, *columns), *rows]
    (folder / "s.tsv").write_text("".join("\t".join(line) + "\n" for line in lines))
    for row in rows:
        (folder / row[1]).with_suffix(".mzML").touch()
    return planned(folder, sdrf="s.tsv", **values)


@pytest.mark.parametrize(
    ("name", "counts", "fixed", "variable", "tolerances"),
    [
        ("fractionated", (192, 32, 6), (), ("Acetyl (N-term)",), ("6 ppm", "20 ppm")),
        ("label_free", (34, 34, 1), (), (), ("20 ppm", "20 ppm")),
        ("tmt", (2, 2, 1), TMT, (), ("10 ppm", "0.05 Da")),
    ],
)
def test_real_files_load(data, tmp_path, name, counts, fixed, variable, tolerances):
    path = shutil.copy(next((data / "sdrf" / name).glob("*.tsv")), tmp_path / "s.tsv")
    for entry in read_sdrf(path):
        (tmp_path / entry.file).with_suffix(".mzML").touch()
    inputs, notes = planned(tmp_path, sdrf="s.tsv")
    search, runs = inputs.settings.search, inputs.runs
    assert (len(runs), len({r.sample for r in runs}), len({r.fraction for r in runs})) == counts
    assert search.fixed_modifications == (CAM, *fixed) and search.enzyme == "trypsin"
    assert search.variable_modifications == (*variable, OXIDATION)
    assert (search.precursor_tolerance, search.fragment_tolerance) == tolerances
    assert not inputs.settings.search_sets and {note.kind for note in notes} <= {"info"}


def test_what_the_user_sets_wins_even_at_its_default(tmp_path):
    columns = (sdrf.PRECURSOR, sdrf.FRAGMENT, sdrf.MODIFICATION, sdrf.MODIFICATION)
    row = ("s", "a.raw", "20 ppm", "500 mmu", "NT=Phospho;TA=S,T;MT=Variable", "NT=Oxidation;TA=M")
    own = {"precursor_tolerance": "10ppm", "variable_modifications": ["Phospho (TS)", "M+15.995"]}
    inputs, notes = sheet(tmp_path, columns, row, search=own)
    search = inputs.settings.search
    assert (search.precursor_tolerance, search.fragment_tolerance) == ("10 ppm", "0.5 Da")
    assert search.fixed_modifications == ()
    conflict = said(notes, "sdrf-conflict")
    assert "10 ppm in your settings, but 20 ppm" in conflict and "modifications" not in conflict


def test_a_site_that_the_user_frees_is_no_longer_fixed(tmp_path):
    row = ("s", "a.raw", "NT=Carbamidomethyl;TA=C;MT=Fixed")
    inputs, _ = sheet(tmp_path, [sdrf.MODIFICATION], row, search={"variable_modifications": CAM})
    assert not Sites(inputs.settings.search).fixed


def test_differing_runs_become_search_sets(tmp_path):
    rows = [("s", "a.raw", "NT=Lys-C"), ("s", "b.raw", "Trypsin"), ("s", "c.raw", "AC=MS:1001251")]
    inputs, _ = sheet(tmp_path, [sdrf.ENZYME], *rows)
    assert [run.search for run in inputs.runs] == ["sdrf-2", "default", "default"]
    assert inputs.settings.search_for("sdrf-2").enzyme == "Lys-C"
    inputs, _ = sheet(tmp_path, [sdrf.ENZYME], *rows, search={"enzyme": "Glu-C"})
    assert {run.search for run in inputs.runs} == {"default"}


@pytest.mark.parametrize(
    ("labels", "fixed", "variable"),
    [
        (["TMT126", "NT=TMT131C"], TMT, ()),
        (["TMT126", "TMT134N"], ("TMTpro (K)", "TMTpro (N-term)"), ()),
        (["iTRAQ114", "ITRAQ117"], ("iTRAQ4plex (K)", "iTRAQ4plex (N-term)"), ()),
        (["iTRAQ114", "iTRAQ121"], ("iTRAQ8plex (K)", "iTRAQ8plex (N-term)"), ()),
        (["SILAC light", "SILAC heavy"], (), HEAVY),
        (["NT=SILAC light K:12C(6)", "NT=SILAC heavy K:13C(6)"], (), ("Label:13C(6) (K)",)),
        (["label free sample", "not available"], (), ()),
    ],
)
def test_labels_imply_modifications(tmp_path, labels, fixed, variable):
    rows = [(f"s{at}", "a.raw", label) for at, label in enumerate(labels)]
    inputs, notes = sheet(tmp_path, [sdrf.LABEL], *rows)
    assert inputs.settings.search.fixed_modifications == (CAM, *fixed)
    assert inputs.settings.search.variable_modifications == (*variable, OXIDATION)
    assert [run.sample for run in inputs.runs] == ["s0+s1"]
    assert "sdrf-unknown-label" not in notes.codes()


def test_the_rows_of_one_file_are_merged_and_their_conflicts_reported(tmp_path):
    heavy = "NT=Dimethyl:2H(4);TA=K;MT=Fixed"
    rows = [("a", "a.raw", "5 ppm", heavy), ("b", "a.raw", "7 ppm", "NT=Dimethyl;TA=K;MT=Fixed")]
    inputs, notes = sheet(tmp_path, [sdrf.PRECURSOR, sdrf.MODIFICATION], *rows)
    assert len(Sites(inputs.settings.search).variable) == 2
    assert "5 ppm, 7 ppm" in said(notes, "sdrf-rows-conflict")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("ac = Unimod:35 ; ta=m;MT=VARIABLE", {OXIDATION: False}),
        ("NT=Acetyl;PP=Protein N-term;TA=X", {"Acetyl (Protein N-term)": False}),
        ("NT=Gln->pyro-Glu;PP=Any N-term;TA=Q", {"Gln->pyro-Glu (N-term Q)": False}),
        ("NT=TMT6plex;TA=K,N-term", dict.fromkeys(TMT, True)),
        ("NT=ours;MM=12.3456;TA=K;MT=Fixed;TS=(?=K)", {"+12.3456 (K)": True}),
        ("NT=Phospho;TA=['S','Y'];PP=Anywhere", {"Phospho (S)": False, "Phospho (Y)": False}),
        ("NT=Carbamidomethyl (C)", {CAM: True}),
        ("NT=not available;AC=", {}),
    ],
)
def test_modification_cells(cell, expected):
    found = modification(cell, Notes())
    assert {str(site): is_fixed for site, is_fixed in found.items()} == expected


def test_enzymes_and_their_mixtures():
    assert enzyme(["NT=Lys-C", "NT=Trypsin;CS=(?<=[KR])(?!P)"], Notes()) == "trypsin"
    assert enzyme(["NT=Lys-C/P", "NT=Trypsin"], Notes()) == "trypsin/P"
    assert enzyme(["NT=unspecific cleavage"], Notes()) == "unspecific"
    assert enzyme(["NT=Asp-N", "NT=Trypsin"], Notes()) == "Asp-N+trypsin"
    assert enzyme(["NT=Trypsin and Glu-C"], Notes()) == "Glu-C+trypsin"
    assert enzyme(["NT=PepsinA;AC=MS:1001311"], Notes()) == "pepsin"
    assert enzyme(["NT=Proteinase K"], Notes()) == "unspecific"
    assert enzyme(["NT=Ours;CS=(?<=[FY])(?!P)"], Notes()) == "[FY]|{P}"


@pytest.mark.parametrize(
    ("column", "cell", "own"),
    [
        (sdrf.ENZYME, "NT=Nonesuch", {"specificity": "unspecific"}),
        (sdrf.PRECURSOR, "20", {"precursor_tolerance": "20 ppm"}),
        (
            sdrf.MODIFICATION,
            "NT=Nonesuch;TA=K",
            {"fixed_modifications": [], "variable_modifications": []},
        ),
    ],
)
def test_a_cell_that_cannot_be_used_stops_the_run_unless_overridden(tmp_path, column, cell, own):
    with pytest.raises(DecoyflowError, match=r"s\.tsv, line 2: comment.*set search\."):
        sheet(tmp_path, [column], ("s", "a.raw", cell))
    assert "sdrf-conflict" in sheet(tmp_path, [column], ("s", "a.raw", cell), search=own)[1].codes()


def test_files_come_from_spectra_the_folder_or_the_project(archive, tmp_path):
    rows = [("liver", "a.raw", "1"), ("liver", "B.raw", "02"), ("lung", "c.raw", "1.0")]
    inputs, _ = sheet(tmp_path, [sdrf.FRACTION], *rows)
    assert [(r.file.name, r.fraction) for r in inputs.runs] == [
        ("B.mzML", "2"),
        ("a.mzML", "1"),
        ("c.mzML", "1"),
    ]
    (tmp_path / "c.mzML").rename(tmp_path / "d.mzML")
    with pytest.raises(DecoyflowError, match=r"line 4: 1 of its 3 files are not beside it"):
        planned(tmp_path, sdrf="s.tsv")
    with pytest.raises(DecoyflowError, match=r"no row can stand for d\.mzML"):
        planned(tmp_path, sdrf="s.tsv", spectra="d.mzML")
    (tmp_path / "b.mgf.gz").touch()
    (run,) = planned(tmp_path, sdrf="s.tsv", spectra="b.mgf.gz")[0].runs
    assert (run.name, run.sample, run.fraction) == ("b", "liver", "2")
    for name in ("a.raw", "a.mgf", "b.mzML", "qc.mgf"):
        archive.add(name, name.encode())
    inputs, notes = planned(tmp_path, sdrf="s.tsv", pride={"accession": ACCESSION})
    assert Counter(run.sample for run in inputs.runs) == {"liver": 2}
    assert "does not list them: c.raw" in said(notes, "sdrf-files-left-out")


@given(
    st.sampled_from("\t;,"),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
    st.permutations(range(4)),
)
def test_a_spreadsheets_copy_reads_the_same(tmp_path_factory, delimiter, ending, title, order):
    header = ["Source Name", "Comment [data file]", sdrf.MODIFICATION, sdrf.MODIFICATION + ".1"]
    row = ["007", "a.raw", "NT=Phospho;TA=S,T", "NT=Oxidation;TA=M"]
    lines = [delimiter.join(f'"{cells[at]}"' for at in order) for cells in (header, row)]
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(
        ending.join(["My study"] * title + lines + [delimiter * 3]).encode("utf-8-sig")
    )
    (entry,) = read_sdrf(path)
    assert (entry.file, entry.sample) == ("a.raw", "007")
    assert entry.cells(sdrf.MODIFICATION) == sorted(row[2:])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("run\tfile\na\ta.mgf\n", "no header with the column"),
        (f"{sdrf.FILE}\n", "lists no file"),
        (f"{sdrf.FILE}\t{sdrf.LABEL}\na.raw\tTMT126\nb.r", "line 3: the row has 1 cells"),
        (f"{sdrf.FILE}\t{sdrf.LABEL}\nnot available\tTMT126\n", "line 2: the row has no comment"),
    ],
)
def test_a_broken_file_is_an_error(tmp_path, text, expected):
    (tmp_path / "s.tsv").write_text(text)
    with pytest.raises(DecoyflowError, match=expected):
        read_sdrf(tmp_path / "s.tsv")
