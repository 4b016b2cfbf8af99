import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lxml import etree

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import Digestion, SearchSettings
from decoyflow.database.model import Database
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import read_file
from decoyflow.registry import exports
from decoyflow.results.exports.export import Export
from decoyflow.results.exports.mzidentml import write_mzidentml
from decoyflow.results.exports.mztab import write_mztab
from decoyflow.results.exports.pin import write_pin
from decoyflow.spectra.load import read_spectra
from tests import helpers

WRITERS = {name: own for name, own in exports.EXPORTS.items() if not own.needs_peaks}
ODD = '=<b>&"{x}'
PSMS = pd.DataFrame(
    {
        "run": ["a b", "a b", "c", "d"],
        "spectrum": ["12", "15", "7", "9"],
        "charge": [2, 3, 2, 0],
        "peptide": ["[Acetyl]-SM[Oxidation]K", "AAK[+12.3456]-[Amidated]", "LLR", "S[INFO:*]MK"],
        "sequence": ["SMK", "AAK", "LLR", "SMK"],
        "proteins": ["P1;P2", "P1;P2", ODD, "P1;P2"],
        "is_decoy": False,
        "score": [4.0, 3.0, 2.0, 1.0],
        "q_value": [0.001, 0.002, 0.003, 0.004],
        "pep": [0.01, 0.02, 0.03, np.nan],
        "exp_mass": [422.18, 300.0, 400.28, np.nan],
        "rt_seconds": [60.0, np.nan, 70.0, 80.0],
        "native_id": ["title\t<1>", "", "controllerType=0 controllerNumber=1 scan=7", "scan=9"],
        "position": [0, 3, 6, 8],
    }
)
PROTEINS = pd.DataFrame({"proteins": ["P1;P2", ODD], "score": [9.0, 5.0], "q_value": [0.0, 0.01]})
RUNS = pd.DataFrame(
    {
        "run": ["a b", "c", "d", "blank"],
        "file": ["/data/a b.mgf", "C:\\data\\c.mzML", "/data/d.mzXML", "/data/blank.mgf"],
        "source_format": ["mgf", "mzml", "mzxml", "mgf"],
    }
)
ENTRIES = pd.DataFrame(
    {
        "id": ["P1", "P2", ODD],
        "description": ["one\x01\ttwo", "", "<script>"],
        "sequence": ["SMKGAAKGGRAAKG", "MRSMKAAK", "GK*IIR"],
        "source": "my db.fasta",
        "is_decoy": False,
    }
)
SEARCH = SearchSettings(
    variable_modifications=("Phospho (ST)", "Acetyl (Protein N-term)", "K+12.3456")
)


def given(psms):
    """As an export takes them: a run at a time."""
    return lambda: (own for _, own in psms.groupby("run", sort=False))


FULL = Export(
    given(PSMS), PROTEINS, RUNS, Database(ENTRIES, Digestion()), SEARCH, {"comet": "1, b", "x": ""}
)
BARE_PSMS = PSMS.drop(columns=["exp_mass", "rt_seconds", "native_id", "position"])
BARE = Export(
    given(BARE_PSMS),
    PROTEINS.assign(q_value=np.nan),
    RUNS[["run"]],
)
EXPORTS = {"full": FULL, "bare": BARE, "no proteins": replace(BARE, proteins=None)}


@pytest.fixture(scope="module")
def vocabulary():
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache

    obo_cache.use_remote = False
    return load_psims()


@pytest.fixture(scope="module")
def schema(data):
    return etree.XMLSchema(etree.parse(data / "schemas/mzIdentML1.2.0.xsd"))


def as_mzid(folder, export, notes=None):
    write_mzidentml(folder / "out.mzid", export, notes)
    return etree.parse(folder / "out.mzid")


def as_mztab(folder, export):
    from pyteomics import mztab

    write_mztab(folder / "out.mztab", export)
    with (folder / "out.mztab").open(encoding="utf-8") as source:
        return mztab.MzTab(source)


def read_back(path):
    return read_file(path, ReadingSettings(), Notes(quiet=True))[0]


@pytest.mark.parametrize("name", EXPORTS)
def test_mzidentml_is_valid(tmp_path, schema, vocabulary, name):
    tree = as_mzid(tmp_path, EXPORTS[name])
    schema.assertValid(tree)
    for param in tree.iterfind(".//{*}cvParam[@cvRef='PSI-MS']"):
        assert vocabulary[param.get("accession")].name == param.get("name")


@pytest.mark.parametrize("name", EXPORTS)
def test_pyteomics_reads_both_with_the_same_counts(tmp_path, vocabulary, name):
    from pyteomics import mzid

    export = EXPORTS[name]
    groups = 0 if export.proteins is None else len(export.proteins)
    as_mzid(tmp_path, export)
    with mzid.MzIdentML(str(tmp_path / "out.mzid"), cv=vocabulary) as reader:
        items = [item for result in reader for item in result["SpectrumIdentificationItem"]]
        reader.reset()
        assert len(list(reader.iterfind("ProteinAmbiguityGroup"))) == groups
    assert [item["PeptideSequence"] for item in items] == PSMS["sequence"].tolist()
    assert [item["PSM-level q-value"] for item in items] == PSMS["q_value"].tolist()
    tables = as_mztab(tmp_path, export)
    assert tables.spectrum_match_table["PSM_ID"].tolist() == [1, 1, 2, 2, 3, 4, 4]
    assert len(tables.protein_table) == groups


def test_our_reader_gets_the_same_psms_from_mzidentml(tmp_path):
    as_mzid(tmp_path, FULL)
    columns = [
        "run",
        "spectrum",
        "charge",
        "peptide",
        "proteins",
        "score",
        "exp_mass",
        "rt_seconds",
    ]
    frame = read_back(tmp_path / "out.mzid").frame
    pd.testing.assert_frame_equal(frame[columns], PSMS[columns], check_dtype=False)


def test_spectrum_references(tmp_path):
    expected = {
        "full": ["index=0", "index=3", "controllerType=0 controllerNumber=1 scan=7", "scan=9"],
        "bare": ["scan=12", "scan=15", "scan=7", "scan=9"],
    }
    for name, ids in expected.items():
        results = as_mzid(tmp_path, EXPORTS[name]).iter("{*}SpectrumIdentificationResult")
        assert [result.get("spectrumID") for result in results] == ids
        references = as_mztab(tmp_path, EXPORTS[name]).spectrum_match_table["spectra_ref"].unique()
        assert list(references) == [f"ms_run[{n}]:{i}" for n, i in zip("1123", ids, strict=True)]
    metadata = as_mztab(tmp_path, FULL).metadata
    assert metadata["ms_run[1]-location"] == "file:///data/a%20b.mgf"
    assert metadata["ms_run[2]-location"] == "file:///C:/data/c.mzML"


def test_references_resolve_in_the_users_mgf(tmp_path):
    from pyteomics import mgf

    path = tmp_path / "a.mgf"
    path.write_text(
        "".join(
            f"BEGIN IONS\nTITLE=same\nSCANS={scan}\nPEPMASS={400 + scan}\n{peaks}END IONS\n"
            for scan, peaks in [(30, "100 1\n"), (20, ""), (10, "100 1\n")]
        )
    )
    index = read_spectra(path, Notes(quiet=True)).index.iloc[::-1].reset_index(drop=True)
    psms = PSMS.iloc[: len(index)].assign(run="a", **index[["spectrum", "native_id", "position"]])
    export = Export(given(psms), None, pd.DataFrame({"run": ["a"], "file": [str(path)]}))
    with mgf.MGF(str(path)) as reader:
        scans = [spectrum["params"]["scans"] for spectrum in reader]
    results = as_mzid(tmp_path, export).iter("{*}SpectrumIdentificationResult")
    found = [scans[int(result.get("spectrumID").removeprefix("index="))] for result in results]
    assert found == psms["spectrum"].tolist()


def test_mztab_cells(tmp_path):
    write_mztab(tmp_path / "out.mztab", FULL)
    lines = [line.split("\t") for line in (tmp_path / "out.mztab").read_text().splitlines() if line]
    assert all(cell for line in lines for cell in line)
    header = next(line for line in lines if line[0] == "PSH")
    rows = [dict(zip(header, line, strict=True)) for line in lines if line[0] == "PSM"]
    assert rows[0]["modifications"] == "0-UNIMOD:1,2-UNIMOD:35"
    assert rows[2]["modifications"] == "3-CHEMMOD:+12.3456,4-UNIMOD:2"
    assert float(rows[0]["exp_mass_to_charge"]) == pytest.approx(422.18 / 2 + 1.007276)
    places = [[row[key] for key in ("pre", "post", "start", "end")] for row in rows]
    assert places[0] == ["-", "G", "1", "3"]
    assert places[2] == ["R", "G", "11", "13"]  # the tryptic place, not the first
    assert places[4] == ["-", "-", "4", "6"]  # IIR, after a stop
    assert rows[4]["accession"] == f"'{ODD}"


def test_what_mzidentml_cannot_hold_is_reported(tmp_path, schema):
    notes = Notes(quiet=True)
    schema.assertValid(as_mzid(tmp_path, replace(FULL, parts=given(PSMS[:2])), notes))
    assert notes.codes() == {"export-groups-without-psm"}
    as_mzid(tmp_path, replace(FULL, parts=given(PSMS[:0])), notes)
    assert "export-empty" in notes.codes()
    assert len(as_mztab(tmp_path, replace(FULL, parts=given(PSMS[:0]))).protein_table) == 2


def candidates(run, **features):
    frame = pd.DataFrame(
        {
            "run": run,
            "spectrum": ["7", "7", "index=3"],
            "charge": np.array([2, 3, 0], np.int16),
            "peptide": ["[Acetyl]-SM[Oxidation]K", "AAK-[Amidated]", "LLR"],
            "sequence": ["SMK", "AAK", "LLR"],
            "proteins": ["P1;P2", "DECOY_P1", "P3"],
            "is_decoy": [False, True, False],
            "score": [3.5, 1e-9, -2.0],
            "exp_mass": [422.18, 287.2, 400.28],
        }
    )
    return PsmTable(frame.assign(**features), Origin("comet", "expect", label_derived=("svm",)))


def test_a_pin_reads_back(tmp_path):
    first = candidates("a", sim=[1.0, np.nan, 3.0], svm=1.0, Charge2=1.0)
    second = candidates("b", sim=0.5, label=2.0)
    write_pin(tmp_path / "out.pin", iter([first, first.with_frame(first.frame[:0]), second]))
    header, *rows = (line.split("\t") for line in (tmp_path / "out.pin").read_text().splitlines())
    assert header == [
        *("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", "FileName", "score", "sim"),
        *("feature_label", "Charge2", "Charge3", "Peptide", "Proteins"),
    ]
    assert len({row[0] for row in rows}) == 6
    assert rows[0][-3:] == ["-.[Acetyl]-SM[Oxidation]K.-", "P1", "P2"]
    frame, both = read_back(tmp_path / "out.pin").frame, pd.concat([first.frame, second.frame])
    for name in ("run", "charge", "peptide", "proteins", "is_decoy", "score"):
        assert frame[name].tolist() == both[name].tolist()
    assert frame["exp_mass"].tolist() == pytest.approx(both["exp_mass"].tolist())
    assert frame["spectrum"].tolist() == ["7", "7", "8"] * 2
    assert frame["sim"].tolist() == [1, 2, 3, 0.5, 0.5, 0.5]
    assert [path.name for path in tmp_path.iterdir()] == ["out.pin"]


def test_lists_of_scores_make_no_pin(tmp_path):
    table = replace(candidates("a"), origin=Origin("list", "score", scores_only=True))
    with pytest.raises(DecoyflowError, match="no peptides"):
        write_pin(tmp_path / "out.pin", [table])
    assert not list(tmp_path.iterdir())


def test_a_real_search_survives_all_three(tmp_path, data, schema, vocabulary):
    from pyteomics import mzid

    table = read_back(data / "formats/comet/comet_mzid12.mzid.gz")
    best = table.frame.sort_values("score").drop_duplicates("spectrum", keep="last")
    psms = best[~best["is_decoy"]].assign(q_value=0.0, pep=0.0)
    export = Export(
        given(psms), psms[["proteins"]].drop_duplicates(), psms[["run"]].drop_duplicates()
    )
    schema.assertValid(as_mzid(tmp_path, export))
    with mzid.MzIdentML(str(tmp_path / "out.mzid"), cv=vocabulary) as reader:
        assert len(list(reader)) == len(psms) > 50
    assert as_mztab(tmp_path, export).spectrum_match_table["PSM_ID"].nunique() == len(psms)
    write_pin(tmp_path / "out.pin", [table])
    columns = ["run", "spectrum", "charge", "peptide", "proteins", "is_decoy", "score"]
    pd.testing.assert_frame_equal(
        read_back(tmp_path / "out.pin").frame[columns], table.frame[columns]
    )


def listed_modifications(path):
    """The names of the fixed and the variable ones, by pyteomics."""
    from pyteomics import mztab

    with path.open(encoding="utf-8") as source:
        metadata = mztab.MzTab(source).metadata
    entries = [(key, v) for key, v in metadata.items() if re.fullmatch(r"\w+_mod\[\d+\]", key)]
    return tuple(
        [v if isinstance(v, str) else v[0] for key, v in entries if key.startswith(kind)]
        for kind in ("fixed", "variable")
    )


def searched_modifications(tree):
    found = tree.iter("{*}SearchModification")
    return [(mod.get("fixedMod"), mod.get("residues"), mod[-1].get("name")) for mod in found]


UNKNOWN = "not declared by the search results"
NO_FIXED, NO_VARIABLE = (f"No {kind} modifications searched" for kind in ("fixed", "variable"))
CYSTEINE = "Carbamidomethyl (C)"


@pytest.mark.parametrize(
    ("declared", "peptides", "fixed", "variable"),
    [
        ((None, None), ["AMK"], [UNKNOWN], [UNKNOWN]),
        ((None, None), ["C[Carbamidomethyl]K"], [UNKNOWN], [UNKNOWN]),
        ((None, None), ["C[Carbamidomethyl]M[Oxidation]K", "MK"], [UNKNOWN], ["Oxidation"]),
        ((None, None), ["[Acetyl]-AK", "GK"], [UNKNOWN], ["Acetyl"]),
        (((), ()), ["AMK"], [NO_FIXED], [NO_VARIABLE]),
        (((), ()), ["C[Carbamidomethyl]K"], [UNKNOWN], [UNKNOWN]),
        (((CYSTEINE,), ()), ["C[Carbamidomethyl]K"], ["Carbamidomethyl"], [NO_VARIABLE]),
        (((CYSTEINE,), ()), ["M[Oxidation]MK"], ["Carbamidomethyl"], ["Oxidation"]),
        (((), ("Phospho (S)",)), ["AK"], [NO_FIXED], ["Phospho"]),
    ],
)
def test_no_more_is_said_of_modifications_than_is_known(
    tmp_path, schema, declared, peptides, fixed, variable
):
    psms = BARE_PSMS[: len(peptides)].assign(peptide=peptides)
    export = replace(BARE, parts=given(psms), declared=declared)
    write_mztab(tmp_path / "out.mztab", export)
    assert listed_modifications(tmp_path / "out.mztab") == (fixed, variable)
    schema.assertValid(tree := as_mzid(tmp_path, export))
    assert len(searched_modifications(tree)) == sum(len(own or ()) for own in declared)


def test_the_modifications_that_real_results_declare_are_exported(tmp_path, data, schema):
    source = data / "formats/comet/comet_mzid12.mzid.gz"
    words = ("--method", "tdc", "--fdr", "90%", "--no-report", "--exports", "mztab,mzidentml")
    helpers.decoyflow("fdr", source, "--out", tmp_path, *words)
    schema.assertValid(tree := etree.parse(tmp_path / "exports/results.mzid"))
    assert searched_modifications(tree) == [
        ("true", "C", "Carbamidomethyl"),
        ("false", "M", "Oxidation"),
    ]
    found = listed_modifications(tmp_path / "exports/results.mzTab")
    assert found == (["Carbamidomethyl"], ["Oxidation"])


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Every export, of names that a spreadsheet would run, and of entrapment."""
    folder = tmp_path_factory.mktemp("exported")
    names = ["=A", "+B", "-C", "P;@D", "TRAP_1", "TRAP_2;Z", "E;TRAP_3"]
    names += [f"P{n}" for n in range(40)] + ["DECOY_P1", "DECOY_P2"]
    rows = [(n, helpers.peptide(n), name, 100 - n) for n, name in enumerate(names)]
    pin = helpers.write_pin(folder / "=run.pin", rows)
    words = ("--method", "tdc", "--no-report", "--fdr", "10%", "--entrapment-tag", "TRAP_")
    helpers.decoyflow(
        "fdr", pin, "--out", folder, "--score", "score", "--exports", ",".join(WRITERS), *words
    )
    return folder


def test_each_export_writes_the_files_that_it_declares(exported):
    declared = {file for export in WRITERS.values() for file in export.files}
    assert {path.name for path in (exported / "exports").iterdir()} == declared


def test_no_cell_of_a_text_file_is_a_formula(exported):
    paths = [*exported.glob("*.tsv"), *exported.glob("exports/*")]
    for path in (path for path in paths if path.suffix not in (".parquet", ".mzid")):
        cells = re.split("[\t\n]", path.read_text(encoding="utf-8"))
        harmless = r"-[\d.e-]+|-\.[A-Z]+\.-"  # numbers, and a PIN's peptides
        assert not [c for c in cells if re.match("[=+@-]", c) and not re.fullmatch(harmless, c)]
    assert "\t'=run\t" in (exported / "exports/psms.pin").read_text()


def test_a_guarded_pin_reads_back_as_it_was(exported):
    before, after = (read_back(exported / name).frame for name in ("=run.pin", "exports/psms.pin"))
    pd.testing.assert_frame_equal(after[["run", "proteins"]], before[["run", "proteins"]])


def test_entrapment_is_published_nowhere(exported):
    assert helpers.table(exported, "proteins")["is_entrapment"].sum() == 1
    for name in ("results.mzid", "results.mzTab", "../protein_counts.tsv"):
        text = (exported / "exports" / name).read_text()
        assert "DECOY_" not in text and "TRAP_1" not in text and "P39" in text
        assert ("TRAP_" in text) == name.endswith(".tsv")  # as a member of a real group
    assert "TRAP_1" not in (exported / "exports/percolator.target.psms.txt").read_text()
    accessions = [e.get("accession") for e in etree.parse(exported / "exports/results.mzid").iter()]
    assert {"E", "Z"} <= set(accessions)


def test_an_entrapment_search_that_accepts_nothing_is_exported(exported, tmp_path):
    words = ("--method", "tdc", "--no-report", "--score", "score", "--entrapment-tag", "TRAP_")
    helpers.decoyflow("fdr", exported / "=run.pin", "--out", tmp_path, "--exports", "mztab", *words)
    assert "\nPSM" not in (tmp_path / "exports/results.mzTab").read_text()
