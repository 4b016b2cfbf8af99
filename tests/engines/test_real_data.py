from collections import Counter

import pytest

from tests.engines.cases import accepted, search, winners

LOW_RESOLUTION = {"fragment_tolerance": "0.5 Da"}


def test_three_engines_agree_on_an_eighth_of_a_run(tmp_path, installed, pfu):
    """The whole run gives each over 10,300 PSMs, and takes minutes."""
    found, eighth = [], pfu[0].take(slice(0, None, 8))
    for name in map(installed, ("sage", "comet", "xtandem")):
        table, notes = search(tmp_path, name, eighth, pfu[1], threads=2)
        psms = accepted(table)
        assert len(psms) >= 1_250, name
        assert not [note for note in notes if note.kind == "warning"]
        found.append(set(zip(psms["spectrum"], psms["peptide"], strict=True)))
    assert len(set.intersection(*found)) >= 1_125


def test_albumin_leads_a_digest_of_albumin(tmp_path, sage, real):
    spectra, database = real(
        "openms_bsa", "BSA1.mzML.gz", "18Protein_SoCe_Tr_detergents_trace.fasta.gz"
    )
    # Indexing all 9,320 bacterial proteins would take most of this test's time.
    proteins = database.proteins
    kept = proteins[~proteins["id"].str.contains("_SORC5") | (proteins.index % 10 == 0)]
    database = type(database)(kept, database.digestion, database.kind)
    table, _ = search(tmp_path, "sage", spectra, database, LOW_RESOLUTION)
    top = winners(table).nlargest(50, "score")
    assert Counter(top["proteins"]).most_common(1)[0][0] == "P02769|ALBU_BOVIN"


def test_low_resolution_spectra_with_several_charges(tmp_path, engine, real):
    spectra, database = real("yeast_crux", "demo.ms2", "small-yeast.fasta")
    settings = LOW_RESOLUTION | {"precursor_tolerance": "3 Da", "isotope_errors": 0}
    table, _ = search(tmp_path, engine, spectra, database, settings)
    assert table.frame["spectrum"].value_counts().max() <= 3
    assert winners(table).nlargest(40, "score")["is_decoy"].sum() <= 2


def test_a_single_known_spectrum(tmp_path, engine, real):
    spectra, database = real("sage_single", "LQSRPAAPPAPGPGQLTLR.mzML", "Q99536.fasta")
    table, _ = search(tmp_path, engine, spectra, database, {"precursor_tolerance": "50 ppm"})
    best = winners(table)[["spectrum", "charge", "peptide"]]
    assert best.to_numpy().tolist() == [["30069", 3, "LQSRPAAPPAPGPGQLTLR"]]


@pytest.mark.parametrize("name", ["comet", "xtandem"])
def test_threads_do_not_change_a_programs_result(tmp_path, installed, pfu_sample, name):
    sample = pfu_sample[0].take(slice(0, None, 4)), pfu_sample[1]
    one, two = (search(tmp_path, installed(name), *sample, threads=n)[0] for n in (1, 2))
    assert len(one.frame) > 20 and one.frame.equals(two.frame)
