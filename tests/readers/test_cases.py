"""Every input of cases/CASES.tsv, against the counts that it lists and its right values."""

import csv
from functools import cache

import pytest

from decoyflow import estimate_fdr, read_psms
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results, read_file
from decoyflow.spectra.load import read_spectra

COUNT = 37
# The decoys listed for these are rows. For the others they are spectra whose best row is one.
DECOY_ROWS = ("psm_utils.tsv", "score_rank.mzid.gz")


@cache
def cases(data):
    with (data / "cases/CASES.tsv").open(encoding="utf-8") as text:
        return list(csv.DictReader(text, delimiter="\t", quoting=csv.QUOTE_NONE))


@cache
def read(data, name):
    """The case's tables and notes. Its options name its other file, if it has one."""
    case = next(case for case in cases(data) if case["file"] == name)
    more = [word for word in case["options"].split() if (data / "cases" / word).is_file()]
    paths = [data / "cases" / file for file in (name, *more)]
    need_decoys = case["decoys"] != "0"
    notes = Notes(quiet=True)
    return load_results(paths, ReadingSettings(), notes, need_decoys=need_decoys), notes


def frame(data, name):
    return read(data, name)[0][0].frame


@pytest.mark.parametrize("row", range(COUNT))
def test_counts(data, row):
    assert len(cases(data)) == COUNT
    case = cases(data)[row]
    name, spectra, decoys = case["file"], int(case["spectra"]), int(case["decoys"])
    if name.endswith(".mgf"):
        assert len(read_spectra(data / "cases" / name, Notes(quiet=True))) == spectra
        return
    if not decoys:
        with pytest.raises(InputError, match=r"no decoys were found.*it was read as"):
            load_results([data / "cases" / name], ReadingSettings(), Notes(quiet=True))
    if name == "score_rank.mzid.gz":
        # Most of its Mascot matches lack that engine's score.
        with pytest.raises(InputError, match="--score"):
            read(data, name)
        path, settings = data / "cases" / name, ReadingSettings(score="rank")
        frames = [table.frame for table in read_file(path, settings, Notes(quiet=True))]
    else:
        frames = [table.frame for table in read(data, name)[0]]
    ids = {pair for own in frames for pair in zip(own["run"], own["spectrum"], strict=True)}
    assert len(ids) == spectra, name
    if name in DECOY_ROWS:
        assert sum(own["is_decoy"].sum() for own in frames) == decoys, name
        return
    (own,) = frames
    best = own[own["score"] == own.groupby(["run", "spectrum"])["score"].transform("max")]
    assert best.groupby(["run", "spectrum"])["is_decoy"].all().sum() == decoys, name


@pytest.mark.parametrize(
    ("name", "runs", "warning"),
    [
        ("two_runs_one_base_name.pep.xml.gz", {"sample": 150, "sample (2)": 150}, "same-run-name"),
        ("start_scan_zero.pep.xml.gz", {"sample_1": 300}, None),
        ("sample_1_rank1.pepXML.gz", {"sample_1": 450}, None),
        ("sample_1_edited.pin", {"sample_1": 300}, None),
        ("sample_1_percolator_target_psms.tsv", {"sample_1": 300}, None),
        ("R1.target.psms", {"R1": 300}, None),
        ("dangling_spectra_data_ref.mzid.gz", {"test": 100}, "spectrum-file-guessed"),
    ],
)
def test_runs(data, name, runs, warning):
    assert frame(data, name)["run"].value_counts().to_dict() == runs
    guards = {"same-run-name", "spectrum-file-guessed", "shared-spectrum-ids", "peptide-mass"}
    assert read(data, name)[1].codes() & guards == {warning} - {None}


def test_each_result_of_spectrast_goes_to_the_run_that_it_names(data):
    three = frame(data, "three_runs_one_spectra_data.mzid.gz")
    assert sorted(set(three["run"])) == ["serum_51_52", "serum_53_54", "serum_55_56"]
    first = frame(data, "score_spectrast.mzid.gz")
    expected = first[first["spectrum"].astype(int) <= 700].set_index("spectrum")["peptide"]
    found = three[three["run"] == "serum_51_52"].set_index("spectrum")["peptide"]
    assert found.to_dict() == expected.to_dict()


def test_three_altered_copies_of_one_mzidentml_give_the_same_matches(data):
    first, *others = (
        frame(data, f"{name}.mzid.gz")[["peptide", "proteins", "is_decoy", "score"]]
        for name in ("sciex_locus_titles", "items_without_peptide_ref", "dangling_spectra_data_ref")
    )
    assert [first.equals(other) for other in others] == [True, True]


def test_spectrum_ids(data):
    scans = frame(data, "msfragger_index_as_scan.pepXML.gz")["spectrum"]
    assert scans.tolist() == [str(scan) for scan in range(1000, 3094, 7)]
    assert frame(data, "sciex_locus_titles.sage.tsv.gz")["spectrum"][0] == "Locus:1.1.1.900.2"
    notes = read(data, "pin_opaque_ids_repeated_scans.pin")[1]
    assert any("filename column" in n.remedy and "--split-precursors" in n.remedy for n in notes)


@pytest.mark.parametrize(
    ("name", "scores"),
    [
        ("score_spectrast.mzid.gz", ["fval"]),
        ("score_engine_code.mzid.gz", ["PSM-level combined FDRScore"]),
    ],
)
def test_scores_of_mzidentml(data, name, scores):
    assert [table.origin.score_name for table in read(data, name)[0]] == scores


def test_charges_in_pepmass(data):
    spectra = read_spectra(data / "cases/pepmass_third_field.mgf", Notes(quiet=True))
    assert spectra.index["charges"].tolist() == ["2", "3", "2", "3", "2,3", "2"]


def test_percolators_two_tables_accept_the_same_within_their_run(data):
    files = [data / "cases" / f"R1.{side}.psms" for side in ("target", "decoy")]
    psms = estimate_fdr(read_psms(files)).psms.query("not is_decoy")
    assert [(psms[name] <= 0.01).sum() for name in ("q_value", "run_q_value")] == [189, 189]
