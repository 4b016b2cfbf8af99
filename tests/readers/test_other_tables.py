"""The tables of MetaMorpheus, PEAKS, mzTab and others: real files, then each writer's habits."""

import pandas as pd
import pytest

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.detection import detect_format
from decoyflow.readers.load import load_results
from tests.helpers import decoyflow, refused
from tests.readers.test_text_formats import CASES, PEPTIDE, load, saved

# The score, whether it was fitted on the decoys, the spectra, and the rows that are decoys.
REAL = {
    "sage_real.parquet": ("hyperscore", False, 1, 0),
    "sage_with_decoys.parquet": ("hyperscore", False, 300, 69),
    "metamorpheus.psmtsv.gz": ("Score", False, 114, 46),
    "psm_utils.tsv": ("score", False, 4, 5),
    "psm_utils_with_decoys.tsv": ("score", False, 300, 41),
    "ms2rescore.mokapot.psms.txt.gz ms2rescore.mokapot.decoy.psms.txt.gz": (
        "mokapot score",
        True,
        2421,
        533,
    ),
    "msamanda_real.csv": ("Amanda Score", False, 87, 0),
    "msamanda_with_decoys.csv": ("Amanda Score", False, 300, 69),
    "proteome_discoverer_PSMs.txt.gz": ("XCorr", False, 400, 0),
    "peaks.csv": ("-10lgP", False, 426, 0),
    "ionbot.first.csv": ("psm_score", True, 149, 38),
    "peptideshaker_psm_report.txt": ("Confidence [%]", True, 200, 13),
}


@pytest.mark.parametrize("names", REAL)
def test_real_files(data, names):
    notes = Notes(quiet=True)
    paths = [data / "cases" / name for name in names.split()]
    (table,) = load_results(paths, ReadingSettings(), notes, need_decoys=False)
    frame, score = table.frame, table.origin.score_name
    spectra = len(frame.drop_duplicates(["run", "spectrum"]))
    is_fitted = score in table.origin.label_derived
    assert (score, is_fitted, spectra, frame["is_decoy"].sum()) == REAL[names]
    assert ("label-derived-score" in notes.codes()) == is_fitted
    assert "peptide-mass" not in notes.codes()
    assert not frame["proteins"].str.contains(r"[][' ,()]").any()
    assert (frame["proteins"][frame["is_decoy"]] != "").all()


def test_a_real_mztab(data):
    table = load(data / "cases/scaffold_mascot.mzTab.gz")
    assert (table.origin.engine, table.origin.score_name) == ("mascot", "Mascot:score")
    assert table.origin.label_derived == ("Scaffold:Peptide Probability",)
    assert "Oxidation (M)" in table.origin.variable_modifications
    frame = table.frame
    best = frame[frame["score"] == frame.groupby("spectrum")["score"].transform("max")]
    labels = best.groupby("spectrum")["is_decoy"]
    assert (len(labels), labels.all().sum(), labels.any().sum()) == (1285, 58, 61)


@pytest.mark.parametrize(
    ("name", "title", "advice"),
    [
        ("sage_real.parquet", "Sage", "generate_decoys"),
        ("msamanda_real.csv", "MS Amanda", "GenerateDecoy"),
        ("proteome_discoverer_PSMs.txt.gz", "Proteome Discoverer", "Decoy PSMs"),
        ("peaks.csv", "PEAKS", "export-decoy"),
    ],
)
def test_a_format_without_decoys_is_named_and_converted(
    data, tmp_path, capsys, name, title, advice
):
    message = refused(capsys, "fdr", data / "cases" / name, "--out", tmp_path / "out")
    assert title in message and advice in message
    decoyflow("convert", data / "cases" / name, "--out", tmp_path / "a.tsv")
    assert (
        load(tmp_path / "a.tsv").frame["peptide"].nunique()
        == load(data / "cases" / name).frame["peptide"].nunique()
    )


def rows(table, *columns):
    return table.frame[list(columns)].to_numpy().tolist()


def test_metamorpheus_ties_compete_and_names_are_weighed(tmp_path):
    text = (
        "File Name|Scan Number|Score|Full Sequence|Monoisotopic Mass|Accession|"
        "Decoy/Contaminant/Target\n"
        "a|1|9|AGK¦GAK¦AGK|274.16411|P1¦DECOY_P2¦P3|T¦D¦T\n"
        "a|2|8|AS[UniProt:Phosphoserine on S]K|384.14100|P1¦DECOY_P2|T¦D\n"
        "a|3|7|S[UniProt:Phosphoserine on S]K[UniProt:N6-acetyllysine on K]|355.11445|DECOY_P|D\n"
    )
    assert rows(load(saved(tmp_path, text)), "spectrum", "peptide", "proteins", "is_decoy") == [
        ["1", "AGK", "P1;P3", False],
        ["1", "GAK", "DECOY_P2", True],
        ["2", "AS[Phospho]K", "DECOY_P2;P1", False],
        ["3", "S[Phospho]K[Acetyl]", "DECOY_P", True],
    ]
    with pytest.raises(InputError, match=r"line 4: 'X' is not a label"):
        load(saved(tmp_path, text.replace("P|D", "P|X")))


def test_each_of_proteome_discoverers_nodes_is_an_engine(tmp_path):
    text = (
        "Identifying Node|Sequence|Modifications|Charge|First Scan|File ID|XCorr|Ions Score\n"
        "Sequest HT (A2)|AGK||2|1|F1|3.5|\nMascot (A5)|AGK||2|1|F1||40\n"
    )
    tables = load_results([saved(tmp_path, text)], ReadingSettings(), Notes(), need_decoys=False)
    assert {t.origin.engine: rows(t, "score") for t in tables} == {
        "mascot": [[40]],
        "sequest": [[3.5]],
    }


def test_peaks_decoys(tmp_path):
    text = (
        "Peptide|-10lgP|Scan|Accession\nAK|9|F1:5|#DECOY#P1\nGK|8|F2:5|\nVK|7|F2:6|#DECOY#P1:P2\n"
    )
    assert rows(load(saved(tmp_path, text)), "run", "spectrum", "is_decoy") == [
        ["F1", "5", True],
        ["F2", "5", False],
        ["F2", "6", False],
    ]


@pytest.mark.parametrize(
    ("more", "cells", "score", "is_fitted"),
    [
        ("source", "msms", "score", False),
        ("provenance:before_rescoring_score", "1", "score", True),
        ("source|qvalue", "percolator|0.1", "score", True),
        ("source|qvalue", "sage|0.1", "sage_discriminant_score", True),
        ("source|rescoring:hyperscore", "sage|30", "hyperscore", False),
    ],
)
def test_whose_score_psm_utils_holds(tmp_path, more, cells, score, is_fitted):
    table = load(saved(tmp_path, f"peptidoform|spectrum_id|score|{more}\nAK/2|1|2|{cells}\n"))
    assert (table.origin.score_name, score in table.origin.label_derived) == (score, is_fitted)


def test_a_parquet_file_is_read_as_its_table_is(tmp_path):
    frame = pd.read_csv(saved(tmp_path, CASES["psm_utils"]), sep="\t")
    frame.assign(protein_list=[["P2", "P1"]]).to_parquet(tmp_path / "a")
    assert detect_format(tmp_path / "a") == "psm_utils"
    assert rows(load(tmp_path / "a"), "peptide", "proteins", "score") == [[PEPTIDE, "P1;P2", 2]]
    (tmp_path / "a").write_bytes((tmp_path / "a").read_bytes()[:-9])
    with pytest.raises(InputError, match="cut off"):
        load(tmp_path / "a")


def test_mztab_as_openms_writes_it(tmp_path):
    text = (
        "MTD|mzTab-version|1.0.0\nMTD|ms_run[1]-location|null\nMTD|ms_run[2]-location|null\n"
        "MTD|psm_search_engine_score[1]|[, , Posterior Error Probability, ]\n"
        "PSH|sequence|accession|search_engine_score[1]|modifications|spectra_ref|"
        "opt_global_target_decoy\n"
        "PSM|AK|A|0.01|null|ms_run[1]:scan=1|decoy\nPSM|AK|B|0.01|null|ms_run[1]:scan=1|target\n"
        "PSM|MK|C|0.1|null-UNIMOD:35|ms_run[2]:scan=1|decoy\n"
    )
    table = load(saved(tmp_path, text))
    assert table.origin.score_name in table.origin.label_derived
    assert rows(table, "run", "peptide", "is_decoy", "score") == [
        ["ms_run[1]", "AK", False, 2],
        ["ms_run[2]", "[INFO:unplaced UNIMOD:35]-MK", True, 1],
    ]
    with pytest.raises(InputError, match=r"line 8: .*cut off"):
        load(saved(tmp_path, text[:-12]))
    with pytest.raises(InputError, match="no section of PSMs"):
        load(saved(tmp_path, text.partition("PSH")[0]))


def test_text_that_was_guarded_against_spreadsheets(tmp_path):
    text = (
        "SpecId|Label|ScanNr|FileName|xcorr|'-x|Peptide|Proteins\na|1|1|'-r|2|3|AK|'=1|'@b|it's\n"
    )
    table = load(saved(tmp_path, text))
    assert rows(table, "run", "proteins", "-x") == [["-r", "=1;@b;it's", 3]]
