"""Every export, opened by a program of others wherever one installs."""

import io
import re
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass, mgf

from decoyflow.columnar import writing
from decoyflow.columnar.psms import COLUMNS
from decoyflow.config.run_sheet import Run
from decoyflow.config.search import SearchSettings
from decoyflow.io.notes import Notes
from decoyflow.results import finished
from decoyflow.results.exports.headline import Headline
from decoyflow.spectra.load import read_spectra
from tests import helpers

PROTON = 1.007276467
MODIFIED = "[Acetyl]-M[Oxidation]AC[Carbamidomethyl]DEFGK-[Amidated]"
SHIFTS = {0: 42.010565 + 15.994915, 2: 57.021464, 7: -0.984016}
WORDS = ("--method", "tdc", "--no-compare", "--no-report", "--fdr", "10%")
EXPORTS = "mzidentml,mztab,percolator,pin,parquet,flashlfq,ssl,library"
RUNS = ("a", "b.1")  # an MGF, and an mzML of Thermo's that was fragmented by electrons
# pyopenms stays out of pytest's process, whose last lines it would fill with reports of leaks.
OPENMS = """
import sys, pyopenms
found = pyopenms.PeptideIdentificationList()
pyopenms.MzIdentMLFile().load(sys.argv[1], [], found)
for own in found:
    print("MH+", own.getHits()[0].getSequence().getMZ(1))
for mztab in sys.argv[2:]:
    pyopenms.MzTabFile().load(mztab)
    print("loaded", mztab)
"""


def sequence_of(peptide):
    return re.sub(r"-?\[.*?\]-?", "", peptide)


def mz_of(peptide, ion="M", length=None, charge=1):
    """By pyteomics. Our z is its z-dot."""
    sequence, places = sequence_of(peptide), range(len(sequence_of(peptide)))
    places = places[-length:] if ion in "yz" else places[:length]
    shift = sum(SHIFTS.get(at, 0) for at in places) * (peptide == MODIFIED)
    kind = "z-dot" if ion == "z" else ion
    return mass.fast_mass([sequence[at] for at in places], kind, charge) + shift / charge


def matches():
    """Both runs have the same 24 peptides, and `b.1` the better score for the odd ones."""
    rows = []
    for run in RUNS:
        for n in range(24):
            peptide = helpers.peptide(n) if n else MODIFIED
            charge = 3 if (run, n) == ("a", 1) else 2
            proteins = "P1;P2" if n in (1, 2) else "P1;P2;P4" if n == 3 else f"P{n}"
            score = 100 - n + (0.5 if n % 2 == (run == "b.1") else 0)
            rows.append((run, 10 + n, charge, peptide, proteins, False, score))
        rows += [
            (run, 50 + n, 2, f"W{helpers.peptide(n)}", f"DECOY_X{n}", True, n) for n in range(9)
        ]
    columns = ["run", "spectrum", "charge", "peptide", "proteins", "is_decoy", "score"]
    frame = pd.DataFrame(rows, columns=columns)
    weights = frame["peptide"].map(mz_of) - PROTON
    return frame.assign(exp_mass=weights, rt_seconds=frame["spectrum"] * 30.0)


def store(frame, file, stored):
    """Spectra with all fragments of two series, 5 ppm high, and a peak of noise."""
    entries, kinds = [], "by" if file.suffix == ".mgf" else "cz"
    for row in frame.itertuples():
        lengths = range(1, len(sequence_of(row.peptide)))
        ions = [mz_of(row.peptide, kind, n) for kind in kinds for n in lengths]
        ions += [mz_of(row.peptide, "y", 5, 2)] * (row.charge == 3)
        peaks = np.array([50.0, *sorted(ions)]) * (1 + 5e-6)
        about = {"title": f"<{row.spectrum}>", "scans": row.spectrum, "charge": row.charge}
        about |= {"pepmass": mz_of(row.peptide, charge=row.charge), "rtinseconds": row.rt_seconds}
        entries.append({"m/z array": peaks, "intensity array": peaks * 2, "params": about})
    mgf.write(entries, str(file.with_suffix(".mgf")))
    spectra = read_spectra(file.with_suffix(".mgf"), Notes(quiet=True))
    if kinds == "cz":
        ids = "controllerType=0 controllerNumber=1 scan=" + spectra.index["spectrum"]
        index = spectra.index.assign(native_id=ids, activation="ETD")
        spectra = replace(spectra, index=index, source_format="mzml")
        file.touch()
    replace(spectra, tolerances={"fragment_tolerance": "10 ppm"}).write(stored)


def analysed(folder, frame, exports, change=lambda psms: psms):
    """`fdr`, but with spectra as `run` would store them, and a `change` to the table of PSMs."""
    files = {"a": folder / "a.mgf", "b.1": folder / "b.1.mzML"}
    stored = {run: folder / f"{run}.parquet" for run in RUNS}
    for run, own in matches().groupby("run"):
        store(own, files[run], stored[run])
    frame = frame.assign(sequence=frame["peptide"].map(sequence_of))
    frame[[*COLUMNS, *frame.columns.drop(list(COLUMNS))]].to_csv(
        folder / "in.tsv", sep="\t", index=False
    )
    (folder / "config.yaml").write_text(f"spectra: [{files['a']}]\n")
    more = {
        "runs": {run: replace(Run.alone(run), file=files[run]) for run in set(frame["run"])},
        "spectra": stored,
        "searches": {"default": SearchSettings()},
    }
    experiment_of, frames = finished.experiment_of, Headline.frames

    def changed(self, level):
        return map(change, frames(self, level)) if level == "psms" else frames(self, level)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finished, "experiment_of", lambda *a: replace(experiment_of(*a), **more))
        patch.setattr(Headline, "frames", changed)
        patch.setattr(writing, "CHUNK_ROWS", 16)
        given = (folder / "in.tsv", "--config", folder / "config.yaml", "--exports", exports)
        helpers.decoyflow("fdr", *given, "--out", folder, *WORDS)
    return folder / "exports"


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("consumers"), matches(), EXPORTS)


@pytest.fixture(scope="module", autouse=True)
def vocabularies():
    """Offline. psims would fetch Unimod, so the copy in OpenMS stands in."""
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
    from pyteomics import proforma

    if not (pyopenms := find_spec("pyopenms")):
        pytest.skip("pyopenms is not installed")
    obo_cache.use_remote = False
    (unimod,) = Path(pyopenms.origin).parent.rglob("unimod.xml")
    proforma.set_unimod_path(io.BytesIO(unimod.read_bytes()))


@pytest.fixture(scope="module")
def accepted(exports):
    psms = helpers.table(exports.parent / "accepted")
    assert len(psms) == 48
    return psms


def by_psm_utils(path, kind):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pyopenms", None)
        from psm_utils.io import read_file

    return list(read_file(path, filetype=kind))


def spelled(psm):
    return psm.peptidoform.proforma.partition("/")[0]


def test_pyopenms_reads_the_mztab_and_the_mzidentml(exports, accepted, tmp_path):
    """It shows nothing of an mzTab, so it must also refuse one that lacks a column."""
    text = (exports / "results.mzTab").read_text()
    assert "\nPRT\t" in text and "\nPSM\t" in text
    (tmp_path / "a.mzTab").write_text(text.replace("protein_coverage", "opt_global_other"))
    files = exports / "results.mzid", exports / "results.mzTab", tmp_path / "a.mzTab"
    done = subprocess.run([sys.executable, "-c", OPENMS, *files], capture_output=True, text=True)
    assert re.findall("loaded (.+)", done.stdout) == [str(files[1])], done.stderr
    assert "RuntimeError" in done.stderr
    weights = sorted(map(float, re.findall(r"MH\+ (.+)", done.stdout)))
    assert weights == pytest.approx(sorted(accepted["peptide"].map(mz_of)), abs=1e-4)


def test_psm_utils_finds_the_scores_in_the_mzidentml(exports, accepted):
    psms = by_psm_utils(exports / "results.mzid", "mzid")
    found = [(p.run, spelled(p), p.score, ";".join(p.protein_list)) for p in psms]
    expected = accepted[["run", "peptide", "score", "proteins"]].itertuples(index=False)
    assert sorted(found) == sorted(map(tuple, expected))
    assert [p.qvalue for p in psms] == pytest.approx([1 / 48] * 48)


def test_a_protein_cites_the_psms_of_its_peptides_across_runs(exports):
    from lxml import etree

    tree = etree.parse(exports / "results.mzid")
    items = tree.iter("{*}SpectrumIdentificationItem")
    peptide_of = {item.get("id"): item.get("peptide_ref") for item in items}
    hypotheses = list(tree.iter("{*}PeptideHypothesis"))
    assert len(hypotheses) > 24
    for hypothesis in hypotheses:
        peptide = "PEP_" + hypothesis.get("peptideEvidence_ref").split("_")[1]
        cited = [own.get("spectrumIdentificationItem_ref") for own in hypothesis]
        assert cited == [item for item, own in peptide_of.items() if own == peptide]


@pytest.mark.parametrize("level", ["psms", "peptides"])
@pytest.mark.parametrize("label", ["target", "decoy"])
def test_psm_utils_reads_the_percolator_tables(exports, label, level):
    table = helpers.table(exports.parent, level)
    table = table[table["is_decoy"] == (label == "decoy")]
    psms = by_psm_utils(exports / f"percolator.{label}.{level}.txt", "percolator")
    assert list(map(spelled, psms)) == list(table["peptide"])
    assert [psm.qvalue for psm in psms] == pytest.approx(list(table["q_value"]))


def test_psm_utils_reads_the_pin_without_its_file_names(exports, tmp_path):
    lines = [line.split("\t") for line in (exports / "psms.pin").read_text().splitlines()]
    at = lines[0].index("FileName")
    (tmp_path / "a.pin").write_text("".join("\t".join(c[:at] + c[at + 1 :]) + "\n" for c in lines))
    found = [
        (spelled(p), p.get_precursor_charge(), ";".join(p.protein_list), p.is_decoy, p.score)
        for p in by_psm_utils(tmp_path / "a.pin", "percolator")
    ]
    assert sorted(found) == sorted(map(tuple, matches().iloc[:, [3, 2, 4, 5, 6]].to_numpy()))


@pytest.mark.parametrize("level", ["psms", "peptides", "proteins"])
def test_pandas_reads_the_parquet(exports, level):
    columns = ["proteins", "is_decoy", "score", "q_value"]
    found = pd.read_parquet(exports / f"{level}.parquet", columns=columns)
    expected = helpers.table(exports.parent, level)[columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_flashlfq_gets_minutes_neutral_masses_and_one_name_for_a_group(exports, accepted):
    psms = by_psm_utils(exports / "flashlfq.tsv", "flashlfq")
    assert list(map(spelled, psms)) == list(accepted["peptide"])
    assert [psm.retention_time * 60 for psm in psms] == list(accepted["rt_seconds"])
    # FlashLFQ drops what follows the last dot.
    assert [psm.run.rsplit(".", 1)[0] for psm in psms] == list(accepted["run"])
    assert {spelled(psm): psm.protein_list for psm in psms}[helpers.peptide(1)] == ["P1"]
    weights = pd.read_csv(exports / "flashlfq.tsv", sep="\t")["Peptide Monoisotopic Mass"]
    expected = [psm.peptidoform.theoretical_mass for psm in psms]
    assert list(weights) == pytest.approx(expected, abs=1e-4)


def test_each_line_of_the_ssl_leads_to_its_spectrum(exports, accepted):
    """BiblioSpec does not install, so this reads the file as its source does."""
    ssl = pd.read_csv(exports / "results.ssl", sep="\t", dtype={"scan": "str"})
    assert list(ssl) == ["file", "scan", "charge", "sequence", "score-type", "score"]
    assert len(ssl) == len(accepted) and set(ssl["score-type"]) == {"GENERIC Q-VALUE"}
    assert "M[+58.005480]AC[+57.021464]DEFGK[-0.984016]" in set(ssl["sequence"])
    for file, own in ssl.groupby("file"):
        with mgf.MGF(str(Path(file).with_suffix(".mgf"))) as reader:
            spectra = [spectrum["params"] for spectrum in reader]
        by_id = {about["scans"]: about for about in spectra}
        if file.endswith(".mgf"):
            by_id = {f"index={at}": about for at, about in enumerate(spectra)}
        for row in own.itertuples():
            shift = sum(map(float, re.findall(r"\[(.*?)\]", row.sequence)))
            mz = mass.fast_mass(sequence_of(row.sequence), charge=row.charge) + shift / row.charge
            assert by_id[row.scan]["pepmass"][0] == pytest.approx(mz, abs=1e-4)


@pytest.fixture(scope="module")
def library(exports):
    from mzspeclib import SpectrumLibrary

    return SpectrumLibrary(filename=str(exports / "library.mzSpecLib.txt"))


def test_the_library_passes_the_validator_of_mzspeclib(library):
    from mzspeclib.validate import validator

    rules = validator.load_default_validator()
    for name in ("peptide", "single"):
        rules = rules.chain(validator.get_validator_for(name))
    rules.validate_library(library)
    assert [error.message for error in rules.error_log] == []


def test_the_library_has_each_ions_best_spectrum_with_its_runs_fragments(library):
    sources = {}
    for spectrum in library:
        peptide, _, charge = spectrum.name.partition("/")
        file = spectrum.get_attribute("MS:1003203|constituent spectrum file")
        sources[peptide, int(charge)] = file.rpartition("/")[2]
        (noise, *peaks), series = spectrum.peak_list, set()
        assert [str(label) for label in noise[2]] in (["?"], [])
        assert len(peaks) >= 2 * len(sequence_of(peptide)) - 2
        for mz, intensity, (label, *_), *_ in peaks:
            expected = mz_of(peptide, label.series, label.position, label.charge)
            assert (mz / expected - 1) * 1e6 == pytest.approx(5, abs=0.2)
            assert label.mass_error.mass_error == pytest.approx(5, abs=0.2)
            assert intensity == pytest.approx(2 * mz, rel=1e-3)
            series.add(label.series)
        assert series == set("by" if file.endswith(".mgf") else "cz")
    expected = {(helpers.peptide(n), 2): "b.1.mzML" if n % 2 else "a.mgf" for n in range(1, 24)}
    expected |= {(MODIFIED, 2): "a.mgf", (helpers.peptide(1), 3): "a.mgf"}
    assert sources == expected and len(library) == len(expected)


def test_what_a_consumer_cannot_use_is_left_out_in_the_open(tmp_path):
    frame = matches().query("run == 'a'").set_index("spectrum", drop=False)
    frame["calc_mass"] = frame["exp_mass"]
    frame.loc[20, "rt_seconds"] = np.nan
    frame.loc[21, "charge"] = 0
    frame.loc[22, "calc_mass"] += 57  # a fixed modification that the spelling lacks
    frame.loc[23, "spectrum"] = 999
    frame.loc[24, "proteins"] = "P5;P6"
    frame.loc[25, "proteins"] = "P7;P8;WEAK"

    def with_second(psms):
        return psms.assign(precursor=1 + (psms["spectrum"] == "26"))

    exports = analysed(tmp_path, frame, "flashlfq,ssl,library", with_second)
    notes = helpers.summary(tmp_path)["notes"]
    lacking = "1 without a charge", "1 without a known mass", "1 without a spectrum"
    said = {
        n["message"].split()[0]: n["message"] for n in notes if n["code"] == "export-incomplete"
    }
    assert "1 without a retention time and 1 without a charge." in said.pop("flashlfq.tsv")
    assert len(said) == 2 and all(own in text for text in said.values() for own in lacking)
    flashlfq = pd.read_csv(exports / "flashlfq.tsv", sep="\t").set_index("Full Sequence")
    assert len(flashlfq) == 22
    weight = flashlfq.loc[helpers.peptide(12), "Peptide Monoisotopic Mass"]
    assert weight == pytest.approx(frame.loc[22, "calc_mass"], abs=1e-3)
    assert flashlfq.loc[helpers.peptide(15), "Protein Accession"] == "P7;P8"
    ssl = pd.read_csv(exports / "results.ssl", sep="\t")
    assert len(ssl) == 20 and ssl["retention-time"][0] == 5
    assert (exports / "library.mzSpecLib.txt").read_text().count("<Spectrum=") == 20


def test_a_psm_does_not_vouch_for_its_peptide_or_protein(tmp_path):
    """18 PSMs pass at 10%, which their 9 peptides and proteins cannot."""
    exports = analysed(tmp_path, matches().query("spectrum < 19 or is_decoy"), "flashlfq,library")
    assert helpers.summary(tmp_path)["accepted"] == {"psms": 18, "peptides": 0, "proteins": 0}
    assert "<Spectrum" not in (exports / "library.mzSpecLib.txt").read_text()
    names = pd.read_csv(exports / "flashlfq.tsv", sep="\t")["Protein Accession"]
    assert len(names) == 18 and names.str.fullmatch(r"(unaccepted_P\d;?)+").all()


def test_nothing_accepted_gives_files_without_rows(tmp_path):
    exports = analysed(tmp_path, matches().query("spectrum < 12 or is_decoy"), EXPORTS)
    for name in ("flashlfq.tsv", "results.ssl"):
        assert pd.read_csv(exports / name, sep="\t").empty


def test_a_library_without_spectra_is_refused_at_once(tmp_path, capsys):
    words = ("--out", tmp_path / "out", "--exports", "library")
    pin = helpers.pin_of(tmp_path / "a.pin", 5)
    assert "--spectra" in helpers.refused(capsys, "fdr", pin, *words)
    assert not (tmp_path / "out").exists()
