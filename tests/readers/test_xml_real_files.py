"""Real files against their manifest, pyteomics, and the masses that their engines calculated."""

import gzip
import re
from collections import Counter
from functools import cache

import numpy as np
import pytest

from decoyflow.chemistry.masses import peptide_masses
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results

PEPXML = {
    "formats/comet/201208-378803-cm.pep.xml": "comet",
    "formats/mascot/Mascot_mzml_example.pepxml": "mascot",
    "formats/mascot/PepXMLFileMascot_test.pepXML": "mascot",
    "formats/msfragger/MSFraggerAdapter_7_opt_out.pepXML": "msfragger",
    "formats/myrimatch/201208-378803-mm-15ppm-fully-tryptic.pepXML": "myrimatch",
    "formats/myrimatch/201208-378803-mm.pepXML.gz": "myrimatch",
    "formats/omssa/omssa_iprophet.pepXML": "omssa",
    "formats/peptideprophet/PXD053286-G1_PTMiprophet.slice.pep.xml": "comet",
    "formats/peptideprophet/comet_peptideprophet.pep.xml": "comet",
    "formats/tide/results1.tide-search.pep.xml": "tide",
    "formats/xtandem/kscore_and_sequest.pepxml": "xtandem sequest",
    "formats/xtandem/xtandem_peptideprophet.pepXML": "xtandem",
    "psms/mokapot_msfragger/msfragger.pepXML.gz": "msfragger",
}
MZID = {
    "formats/comet/comet_mzid12.mzid.gz": "comet",
    "formats/mascot/Mascot_MSMS_example.mzid": "mascot",
    "formats/msgfplus/201208-378803-msgf.mzid": "msgfplus",
    "formats/msgfplus/combined.mzid": "msgfplus",
    "formats/omssa/55merge_omssa.mzid": "omssa",
    "formats/sequest/Sequest_example_ver1.1.mzid": "sequest",
}
OTHERS = {
    "formats/idxml/merge1-msgf-fdr_filtered-015.idXML.gz": "msgfplus",
    "formats/idxml/test_in.idXML": "comet",
    "spectra/openms_bsa/BSA1_OMSSA.idXML": "omssa",
    "spectra/openms_bsa/BSA2_OMSSA.idXML": "omssa",
    "formats/mascot/F001281.dat.gz": "mascot",
    "formats/mascot/F016486.dat": "mascot",
    "formats/omssa/OMSSAXMLFile_test_1.omx": "omssa",
}
TANDEM = ["formats/xtandem/XTandemXMLFile_test_2.xml", "formats/xtandem/combined.t.xml.gz"]
ERROR_TOLERANT = "formats/mascot/F028476-mixedheadwinbody.dat"
# No check of masses: the first has average ones, and the second's m/z lack the protons.
OTHER_MASSES = ("formats/sequest/Sequest_example_ver1.1.mzid", "formats/omssa/55merge_omssa.mzid")


@cache
def load(path):
    notes = Notes(quiet=True)
    return load_results([path], ReadingSettings(), notes, need_decoys=False), notes


def stated(data, name, pattern):
    lines = (data / "MANIFEST.tsv").read_text().splitlines()
    about = next(line for line in lines if line.startswith(f"{name}\t"))
    return int(re.search(pattern, about.split("\t")[-1])[1])


def opened(path):
    return gzip.open(path) if path.suffix == ".gz" else path.open("rb")


def ours(path, *columns):
    rows = (table.frame[list(columns)].itertuples(index=False) for table in load(path)[0])
    return Counter(tuple(row) for part in rows for row in part)


@pytest.mark.parametrize(("name", "engines"), (PEPXML | MZID | OTHERS).items())
def test_engines_and_row_counts(data, name, engines):
    tables, _ = load(data / name)
    assert [table.origin.engine for table in tables] == engines.split()
    expected = stated(data, name, r"(\d+) (?:hits|items|hit lines|hit;)")
    assert sum(len(table.frame) for table in tables) == expected


@pytest.mark.parametrize(
    "name", sorted({*PEPXML, *MZID, *OTHERS, *TANDEM, ERROR_TOLERANT} - {*OTHER_MASSES})
)
def test_peptides_weigh_what_their_engine_calculated(data, name):
    frames = [table.frame for table in load(data / name)[0] if "calc_mass" in table.frame]
    assert bool(frames) == ("idXML" not in name)
    for frame in frames:
        error = np.abs(peptide_masses(frame["peptide"]) - frame["calc_mass"]).max()
        assert error < 0.02


@pytest.mark.parametrize("name", list(PEPXML)[:-1])
def test_pepxml_agrees_with_pyteomics(data, name):
    from pyteomics import pepxml

    with opened(data / name) as source:
        theirs = Counter(
            (hit["peptide"], query["assumed_charge"], hit["calc_neutral_pep_mass"])
            for query in pepxml.PepXML(source, use_index=False, read_schema=False)
            for hit in query.get("search_hit", [])
        )
    assert ours(data / name, "sequence", "charge", "calc_mass") == theirs


@pytest.fixture(scope="module")
def vocabulary():
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache

    obo_cache.use_remote = False
    return load_psims()


@pytest.mark.parametrize("name", MZID)
def test_mzidentml_agrees_with_pyteomics(data, name, vocabulary):
    from pyteomics import mzid

    score = load(data / name)[0][0].origin.score_name
    with opened(data / name) as source:
        results = mzid.MzIdentML(source, use_index=False, retrieve_refs=False, cv=vocabulary)
        theirs = Counter(
            (item["chargeState"], float(item[score]))
            for result in results
            for item in result["SpectrumIdentificationItem"]
        )
    assert ours(data / name, "charge", score) == theirs


@pytest.mark.parametrize("name", TANDEM)
def test_xtandem_agrees_with_pyteomics(data, name):
    from pyteomics import tandem

    frame = load(data / name)[0][0].frame
    assert frame["spectrum"].nunique() == stated(data, name, r"(\d+) model groups")
    theirs = set()
    with opened(data / name) as source:
        for group in tandem.read(source):
            for protein in group["protein"]:
                found = protein["peptide"]
                for domain in found.get("domain", [found]):
                    theirs.add((domain["seq"], domain["hyperscore"], protein["note"].split()[0]))
    members = frame.assign(proteins=frame["proteins"].str.split(";")).explode("proteins")
    assert set(members[["sequence", "hyperscore", "proteins"]].itertuples(index=False)) == theirs


def test_a_refined_xtandem_search_is_read_with_a_warning(data):
    name = "spectra/pfuriosus_velos/Velos005137.xtandem.t.xml.gz"
    (table,), notes = load(data / name)
    assert table.frame["spectrum"].nunique() == stated(data, name, r"(\d+) model groups")
    assert "xtandem-refinement" in notes.codes()
    assert table.origin.decoy_tag == "_REVERSED"
    assert np.abs(peptide_masses(table.frame["peptide"]) - table.frame["calc_mass"]).max() < 0.01


def test_three_engines_name_the_spectra_of_one_file_alike(data):
    comet, myrimatch, msgf = (
        set(ours(data / "formats" / name, "run", "spectrum"))
        for name in (
            "comet/201208-378803-cm.pep.xml",
            "myrimatch/201208-378803-mm.pepXML.gz",
            "msgfplus/201208-378803-msgf.mzid",
        )
    )
    assert comet == msgf
    assert len(comet ^ myrimatch) == 2  # each file has one spectrum that the other lacks


@pytest.mark.parametrize(
    ("name", "fixed", "variable"),
    [
        ("comet/201208-378803-cm.pep.xml", "Carboxymethyl (C)", "Gln->pyro-Glu (N-term Q)"),
        ("myrimatch/201208-378803-mm.pepXML.gz", "Carboxymethyl (C)", "Gln->pyro-Glu (N-term Q)"),
        ("msgfplus/combined.mzid", "Carbamidomethyl (C)", "Oxidation (M)"),
        ("xtandem/combined.t.xml.gz", "Carbamidomethyl (C)", "Acetyl (Protein N-term)"),
        ("mascot/F016486.dat", "Label:18O(2) (C-term)", "Acetyl:2H(3) (N-term)"),
        ("sequest/SequestOutfile.out", "Carbamidomethyl (C)", "Oxidation (M)"),
    ],
)
def test_declared_modifications_are_in_the_spelling_of_the_settings(data, name, fixed, variable):
    origin = load(data / "formats" / name)[0][0].origin
    assert fixed in origin.fixed_modifications
    assert variable in origin.variable_modifications
    assert set(origin.fixed_modifications).isdisjoint(origin.variable_modifications)


def test_mascots_decoy_section(data):
    (table,), _ = load(data / "formats/mascot/F001281.dat.gz")
    text = gzip.decompress((data / "formats/mascot/F001281.dat.gz").read_bytes()).decode("latin-1")
    in_section = len(re.findall(r"^q\d+_p\d+=\d", text.split('name="decoy_peptides"')[1], re.M))
    assert table.origin.separate
    assert table.frame["is_decoy"].sum() == in_section > 0
    assert table.frame["proteins"].str.startswith("DECOY_").equals(table.frame["is_decoy"])


def test_error_tolerant_matches_are_counted_and_left_out(data):
    (table,), notes = load(data / ERROR_TOLERANT)
    assert any(": 9 error-tolerant matches" in note.message for note in notes)
    assert len(table.frame) + 9 == stated(data, ERROR_TOLERANT, r"(\d+) hit lines")


def test_hits_that_lack_their_engines_score_are_counted_and_left_out(data):
    """This file says SEQUEST, but four of its six hits have other engines' scores and no xcorr."""
    (table,), notes = load(data / "formats/peptideprophet/pyteomics_test.pep.xml")
    assert table.frame["sequence"].tolist() == ["SLNGEWR", "GKKFAK"]
    assert any("4 of 6 matches" in note.message for note in notes)


def test_a_protein_summary_is_refused(data):
    with pytest.raises(InputError, match="no peptides section"):
        load(data / "formats/mascot/F244227.dat")


def test_mascot_xml_has_a_row_for_each_query_rank_and_peptide(data):
    path = data / "formats/mascot/MascotXMLFile_test_2.mascotXML"
    listed = re.findall(
        r'peptide query="(\d+)" rank="(\d+)"[^>]*>(.*?)</\w*peptide>', path.read_text(), re.S
    )
    matches = {(q, r, s) for q, r, body in listed for s in re.findall(r"<pep_seq>(\w+)", body)}
    assert len(load(path)[0][0].frame) == len(matches)


def test_locations_counted_from_zero_are_put_right(data):
    peptides = load(data / "formats/sequest/Sequest_example_ver1.1.mzid")[0][0].frame["peptide"]
    assert {"TPC[Carbamidomethyl]S", "C[Carbamidomethyl]LTS"} <= set(peptides)
