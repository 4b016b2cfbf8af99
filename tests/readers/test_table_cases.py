"""Tables that are easily misread, each with its right value."""

import pandas as pd
import pytest

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from tests.helpers import decoyflow, summary, table


def load(*paths, decoys=(), **settings):
    notes = Notes(quiet=True)
    (psms,) = load_results(
        paths, ReadingSettings(**settings), notes, decoy_paths=decoys, need_decoys=False
    )
    return psms.frame, notes


def saved(path, *lines):
    path.write_text("\n".join(lines).replace("|", "\t") + "\n")
    return path


def peptides(folder, *cells, mass=None):
    rows = [f"{scan}|1|{cell}|P" + f"|{mass}" * bool(mass) for scan, cell in enumerate(cells)]
    path = saved(folder / "a.txt", "n|score|seq|protein" + "|mass" * bool(mass), *rows)
    columns = {"spectrum": "n", "peptide": "seq"} | ({"calc_mass": "mass"} if mass else {})
    return load(path, columns=columns)[0]["peptide"].tolist()


@pytest.mark.parametrize(
    ("cells", "mass", "right"),
    [
        (["K.AM[15.9949]2.A", "K.GGK3.-"], None, ["AM[Oxidation]", "GGK"]),
        (["AM16K", "AC160K"], None, ["AM[Oxidation]K", "AC[Carbamidomethyl]K"]),
        (["ApSK"], 384.141, ["AS[Phospho]K"]),
        (["CpSK"], 473.135, ["CS[Phospho]K"]),
        (["AoxMK"], 364.178, ["AM[Oxidation]K"]),
        (["ApSK", "ApPK"], None, ["AP[INFO:modified]SK", "AP[INFO:modified]PK"]),
        (["AM<ox>K"], None, ["AM[Oxidation]K"]),
        (["<[Carbamidomethyl]@C>ACK/2"], None, ["AC[Carbamidomethyl]K"]),
    ],
)
def test_digits_and_letters_with_a_known_meaning(tmp_path, cells, mass, right):
    assert peptides(tmp_path, *cells, mass=mass) == right


@pytest.mark.parametrize(
    ("cell", "mass"),
    [("GGK2", None), ("AM1K", None), ("AG77K", None), ("ApSK", None), ("ApSK", 417), ("AxK", None)],
)
def test_any_other_is_an_error(tmp_path, cell, mass):
    with pytest.raises(InputError, match=f"line 3: it is not plain .*'{cell}'"):
        peptides(tmp_path, "AAK", cell, mass=mass)


@pytest.mark.parametrize(
    ("names", "run", "distinct"),
    [
        ("charge_digit.pin", "sample_1", 260),
        ("sample_1_edited.pin", "sample_1", None),
        ("sample_1_percolator_target_psms.tsv sample_1_percolator_decoy_psms.tsv", "sample_1", 260),
        ("R1.target.psms R1.decoy.psms", "R1", None),
    ],
)
def test_one_run_and_no_charge_in_the_peptide(data, names, run, distinct):
    frame, _ = load(*(data / "cases" / name for name in names.split()))
    assert (set(frame["run"]), len(frame)) == ({run}, 300)
    assert frame["peptide"].equals(frame["sequence"])
    assert distinct in (None, frame["peptide"].nunique())


@pytest.mark.parametrize(
    ("first", "second", "run"),
    [("a1", "a2", "x"), ("target_0_5_2_1", "decoy_0_6_2_1", "x"), ("r-5-GK-2", "r-6-AK-2", "r")],
)
def test_percolators_two_tables_are_one_run_whatever_the_ids(tmp_path, first, second, run):
    header = "PSMId|score|q-value|peptide|proteinIds"
    targets = saved(tmp_path / "x.target.psms.txt", header, f"{first}|2|0|K.GK.A|P")
    decoys = saved(tmp_path / "x.decoy.psms.txt", header, f"{second}|1|0|K.AK.A|rev_P")
    assert load(targets, decoys)[0]["run"].tolist() == [run, run]


def test_maxquants_old_phosphosites(data):
    path = data / "cases/maxquant_old_phospho.msms.txt"
    frame, _ = load(path)
    assert frame["sequence"].tolist() == pd.read_csv(path, sep="\t")["Sequence"].tolist()
    assert frame["peptide"].str.count(r"[STY]\[Phospho\]").value_counts()[1] == 143


def test_maxquants_decoys_compete_as_proteins(data, tmp_path):
    decoyflow("fdr", data / "cases/maxquant_blank_decoy_proteins.msms.txt.gz", "--out", tmp_path)
    accepted = table(tmp_path, "proteins").query("accepted and not is_decoy")["proteins"]
    assert accepted.str[:6].value_counts().to_dict() == {"PRESEN": 150, "ABSENT": 1}


def test_maxquants_decoy_groups_are_its_own(data):
    path = data / "cases/maxquant_real.msms.txt.gz"
    frame, _ = load(path)
    groups = pd.read_csv(path, sep="\t", dtype=str)["Protein group IDs"][frame["is_decoy"]]
    names = frame["proteins"][frame["is_decoy"]]
    assert len(names) == 200 and names.str.startswith("REV__").all()
    assert pd.factorize(names)[0].tolist() == pd.factorize(groups)[0].tolist()


def test_maxquants_group_numbers_hold_within_one_file(tmp_path):
    header = "Raw file|Scan number|Modified sequence|Charge|Score|Reverse|Protein group IDs"
    first = saved(
        tmp_path / "a", header, "a|1|_GK_|2|5|+|7", "a|2|_AK_|2|5|+|7;8", "a|3|_VK_|2|5|+|"
    )
    second = saved(tmp_path / "b", header, "b|1|_SK_|2|5|+|7")
    assert load(first, second)[0]["proteins"].tolist() == [
        "REV__group7_AK",
        "REV__group7_AK;REV__group8_AK",
        "REV__group_VK",
        "REV__group7_SK",
    ]


@pytest.mark.parametrize(
    ("name", "decoys"), [("without_label", 69), ("empty_scannr", 59), ("without_proteins", 60)]
)
def test_a_pin_that_lacks_a_column(data, name, decoys):
    frame, notes = load(data / f"cases/pin_{name}.pin")
    assert frame["spectrum"].tolist() == [str(scan) for scan in range(1000, 3100, 7)]
    assert frame["is_decoy"].sum() == decoys
    assert ("decoy-labels" in notes.codes()) == (name == "without_label")
    assert (frame["proteins"] == "").all() == (name == "without_proteins")


def test_a_pin_with_no_scans_at_all_says_so(tmp_path):
    frame, notes = load(
        saved(tmp_path / "a.pin", "SpecId|Label|xcorr|Peptide|Proteins", "a|1|2|GK|P")
    )
    assert frame["spectrum"].tolist() == ["a"] and "no-scan-numbers" in notes.codes()


@pytest.mark.parametrize(
    ("targets", "decoys", "own_count"),
    [
        ("percolator_target.psms", "percolator_decoy.psms", None),
        ("prosit_target.psms", "prosit_decoy.psms", 21470),
        ("results.sage.ms2rescore.mokapot.psms.txt", "*.mokapot.decoy.psms.txt", 23215),
    ],
)
def test_three_pipelines_on_known_proteins(data, tmp_path, targets, decoys, own_count):
    folder = data / "psms/iprg2016"
    files = [next(folder.glob(f"{name}.gz")) for name in (targets, decoys)]
    fasta = folder / "iprg2016_with_labels.fasta"
    decoyflow("fdr", *files, "--fasta", fasta, "--no-report", "--out", tmp_path)
    assert own_count in (None, summary(tmp_path)["accepted"]["psms"])
    assert set(table(tmp_path)["run"]) == {a + b for a in "ABC" for b in "123"}
    proteins = table(tmp_path, "proteins")
    found = proteins.query("accepted and not is_decoy")["proteins"].str.contains("_pool")
    # The samples hold 383 of the 1,383 proteins.
    assert found.sum() > 0.9 * 383
    assert proteins["is_decoy"].sum() > 300


def test_a_pin_with_sages_features_is_a_pin(tmp_path):
    header = "SpecId|Label|ScanNr|hyperscore|delta_next|Peptide|Proteins"
    frame, _ = load(saved(tmp_path / "a.pin", header, "a|1|5|9|2|K.GK.A|P2|P1"))
    assert frame[["spectrum", "proteins", "score"]].to_numpy().tolist() == [["5", "P1;P2", 9]]
