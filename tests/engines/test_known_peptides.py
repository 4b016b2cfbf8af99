"""Sage, Comet and X!Tandem really run, on spectra whose peptides are known."""

import pytest

from decoyflow.chemistry.masses import NEUTRON
from decoyflow.columnar.psms import COLUMNS, OPTIONAL, PsmTable
from tests.engines.cases import (
    make_database,
    make_spectra,
    random_proteins,
    search,
    search_many,
    winners,
)

PROTEIN = "MGLFEATWNVHKQTAYLGWNSFVRAGCTLMWNHFYKVLSGAWTNHFKPGYTLASRGWHNTLDFGAYVSTHWLEYNGFTAVHW"
DATABASE = make_database({"P": PROTEIN} | random_proteins(5))
PLAIN = "QTAYLGWNSFVR"


def found(folder, engine, peptides, settings=None, database=DATABASE, **spectra):
    table, _ = search(folder, engine, make_spectra(peptides, **spectra), database, settings)
    return winners(table)["peptide"].tolist()


def test_the_table_has_our_ids_masses_and_spelling(tmp_path, engine):
    odd_id, odd_run = "sp|{fasta}<b>&'\"$é", "-a {run} 'é'"
    peptides = [PLAIN, "AGC[Carbamidomethyl]TLM[Oxidation]WNHFYK", "NWTAEFLGS"]
    database = make_database(
        {odd_id: PROTEIN, "copy": "AAK" + PLAIN}, {"DECOY_1": "AAKNWTAEFLGS", "DECOY_2": PLAIN}
    )
    folder = tmp_path / "a b #{c} é"
    folder.mkdir()
    tables, _ = search_many(folder, engine, {odd_run: make_spectra(peptides)}, database)
    table = tables[odd_run]
    best = winners(table)
    assert best["peptide"].tolist() == peptides
    assert best["spectrum"].tolist() == ["id 0", "id 1", "id 2"]
    assert best["proteins"].tolist() == [f"DECOY_2;copy;{odd_id}", odd_id, "DECOY_1"]
    assert best["is_decoy"].tolist() == [False, False, True]
    assert best["rt_seconds"].tolist() == [60, 61, 62]
    assert best["variable_modifications"].tolist() == [0, 1, 0]
    assert best["calc_mass"].iloc[0] == pytest.approx(1440.7150, abs=1e-3)
    assert best["exp_mass"].tolist() == pytest.approx(best["calc_mass"].tolist(), abs=1e-4)
    assert set(best["run"]) == {odd_run} and best["charge"].dtype == "int16"
    assert tuple(table.frame.columns[:11]) == COLUMNS + OPTIONAL
    assert table.origin.delta in table.features and not table.origin.label_derived
    assert (table.origin.engine, table.origin.decoy_tag) == (engine, "DECOY_")
    assert not any((folder / "work").iterdir())


@pytest.mark.parametrize(
    ("settings", "peptide"),
    [
        ({"enzyme": "trypsin/P", "missed_cleavages": 0}, "VLSGAWTNHFK"),
        ({"missed_cleavages": 0}, "VLSGAWTNHFKPGYTLASR"),
        ({"missed_cleavages": 1}, "MGLFEATWNVHKQTAYLGWNSFVR"),
        ({"enzyme": "Lys-N", "missed_cleavages": 0}, "KVLSGAWTNHF"),
        ({"enzyme": "Asp-N"}, "DFGAYVSTHWLEYNGFTAVHW"),
        ({"enzyme": "Glu-C"}, "FGAYVSTHWLE"),
        ({"specificity": "semi"}, "AYLGWNSFVR"),
        ({"specificity": "unspecific", "max_length": 12}, "WNVHKQTAYLG"),
        ({"fragment_tolerance": "20 ppm", "precursor_tolerance": "0.1 Da"}, PLAIN),
        ({"variable_modifications": ["Phospho (STY)"]}, "QTAY[Phospho]LGWNSFVR"),
        ({"variable_modifications": ["Acetyl (Protein N-term)"]}, "[Acetyl]-MGLFEATWNVHK"),
        ({"variable_modifications": ["Acetyl (N-term)"]}, f"[Acetyl]-{PLAIN}"),
        ({"variable_modifications": ["Amidated (C-term)"]}, f"{PLAIN}-[Amidated]"),
        ({"variable_modifications": ["Gln->pyro-Glu (N-term Q)"]}, "[Gln->pyro-Glu]-QTAYLGWNSFVR"),
        ({"variable_modifications": ["W+12.3456"]}, "QTAYLGW[+12.3456]NSFVR"),
        ({"variable_modifications": ["Methylthio (C)"]}, "AGC[Methylthio]TLMWNHFYK"),
        ({"fixed_modifications": []}, "AGCTLMWNHFYK"),
        (
            {"fixed_modifications": ["TMT6plex (K)", "TMT6plex (N-term)"]},
            "[TMT6plex]-MGLFEATWNVHK[TMT6plex]",
        ),
    ],
)
def test_a_setting_reaches_the_engine(tmp_path, engine, settings, peptide):
    assert found(tmp_path, engine, [peptide], settings) == [peptide]


@pytest.mark.parametrize(
    ("settings", "peptide"),
    [
        ({"min_length": 13}, PLAIN),
        ({"max_length": 11}, PLAIN),
        ({"missed_cleavages": 0}, "MGLFEATWNVHKQTAYLGWNSFVR"),
        ({}, "VLSGAWTNHFK"),
        ({}, "[Gln->pyro-Glu]-QTAYLGWNSFVR"),
        ({}, "[Acetyl]-MGLFEATWNVHK"),
        (
            {"variable_modifications": ["Phospho (STY)"], "max_variable_modifications": 1},
            "QT[Phospho]AY[Phospho]LGWNSFVR",
        ),
    ],
)
def test_what_the_settings_exclude_is_not_found(tmp_path, engine, settings, peptide):
    assert peptide not in found(tmp_path, engine, [peptide], settings)


@pytest.mark.parametrize("name", ["sage", "comet"])
def test_a_fixed_modification_of_the_proteins_end(tmp_path, installed, name):
    peptides = ["[Acetyl]-MGLFEATWNVHK", PLAIN]
    settings = {"fixed_modifications": ["Acetyl (Protein N-term)"]}
    assert found(tmp_path, installed(name), peptides, settings) == peptides


def test_xtandems_own_cuts_are_removed(tmp_path, installed):
    database = make_database({"a": "MGLFEATWNVHKGWHNTLAYFDPFGAYVSTHK"}, {})
    spectra = make_spectra(["GLFEATWNVHK", "GWHNTLAYFD", "MGLFEATWNVHK"])
    settings = {"clip_methionine": False}
    table, notes = search(tmp_path, installed("xtandem"), spectra, database, settings)
    assert table.frame["peptide"].tolist() == ["MGLFEATWNVHK"]
    assert any("2 cut against the enzyme's rule" in note.message for note in notes)


def test_uncut_entries_are_peptides(tmp_path, engine):
    database = make_database({"a": "GWKHNTRLDFGAY", "b": "AAK" + PLAIN})
    peptides = ["GWKHNTRLDFGAY", PLAIN]
    assert found(tmp_path, engine, peptides, {"specificity": "uncut"}, database) == peptides[:1]


@pytest.mark.parametrize(
    ("allowed", "error", "is_found"),
    [("0,1", 1, True), ("0", 1, False), ("1", 1, True), ("1", 0, False), ("0,2", 1, False)],
)
def test_isotope_errors(tmp_path, engine, allowed, error, is_found):
    peptides = found(tmp_path, engine, [PLAIN], {"isotope_errors": allowed}, offset=error * NEUTRON)
    assert (PLAIN in peptides) == is_found


@pytest.mark.parametrize(("charge", "stated"), [(3, ""), (3, "2,3"), (1, "1"), (6, "6")])
def test_unknown_several_and_unusual_charges(tmp_path, engine, charge, stated):
    spectra = make_spectra([PLAIN], charge=charge, stated=stated)
    best = winners(search(tmp_path, engine, spectra, DATABASE)[0])
    assert best[["peptide", "charge"]].to_numpy().tolist() == [[PLAIN, charge]]


def test_odd_residues_and_breaks(tmp_path, engine):
    database = make_database({"a": "AAK*GWHNTL*DFGAYVSTHKAXBZJUOKWNHXFYGLTAK" + PLAIN + "*"}, {})
    peptides = ["DFGAYVSTHK", PLAIN, "GWHNTLDFGAYVSTHK", "WNHFYGLTAK"]
    assert found(tmp_path, engine, peptides, database=database) == peptides[:2]


def test_separate_searches_keep_the_best_of_each_kind(tmp_path, engine):
    database = make_database({"t": PLAIN}, {"DECOY_t": "QTAYLGWSNFVR"})
    settings = {"matches_per_spectrum": 1}
    spectra = make_spectra([PLAIN])
    together, _ = search(tmp_path, engine, spectra, database, settings)
    apart, _ = search(tmp_path, engine, spectra, database, settings, separate=True)
    assert together.frame["proteins"].tolist() == ["t"] and not together.origin.separate
    assert apart.frame["proteins"].tolist() == ["t", "DECOY_t"] and apart.origin.separate
    assert apart.frame["is_decoy"].tolist() == [False, True]


def test_blank_and_unmatched_runs_give_empty_tables(tmp_path, engine):
    runs = {
        "blank": make_spectra([]),
        "unmatched": make_spectra(["WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWK"]),
        "sparse": make_spectra(["GGK"]),
        "good": make_spectra([PLAIN]),
    }
    tables, notes = search_many(tmp_path, engine, runs, make_database({"t": PLAIN}))
    assert [len(table.frame) > 0 for table in tables.values()] == [False, False, False, True]
    warned = [note.message.split(":")[0] for note in notes if note.kind == "warning"]
    assert warned == ["blank", "unmatched", "sparse"]
    tables["blank"].write(tmp_path / "blank.parquet")
    blank, good = PsmTable.read(tmp_path / "blank.parquet"), tables["good"]
    columns = list(COLUMNS + OPTIONAL)
    assert blank.frame[columns].dtypes.equals(good.frame[columns].dtypes)
    assert blank.origin == good.origin
    assert blank.origin.delta in blank.features


def test_a_plain_fasta_is_searched_as_targets(tmp_path, engine):
    fasta = tmp_path / "plain.fa"
    fasta.write_text(f">DECOY_x text\r\n{PROTEIN[:15].lower()}\r\n{PROTEIN[15:]}*\n\n>y\nAAK")
    table, _ = search(tmp_path, engine, make_spectra([PLAIN]), fasta)
    best = winners(table)[["peptide", "proteins", "is_decoy"]]
    assert best.to_numpy().tolist() == [[PLAIN, "DECOY_x", False]]
