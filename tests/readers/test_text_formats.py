"""Each text format: a small case with the right values, then the real files."""

import numpy as np
import pandas as pd
import pytest

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.detection import detect_format
from decoyflow.readers.ids import protein_lists, run_name, spectrum_ids
from decoyflow.readers.load import load_results
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text, spectrum_keys

PEPTIDE = "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K"
OUT = """
 run.0012.0012.2.out
 TurboSEQUEST v.27 (rev. 12), (c) 1999-2003
 (M+H)+ mass = 567.2300 ~ 2.5000 (+2), fragment tol = 0.0000, MONO/MONO
 display top 2/2, ion % = 0.0, CODE = 101010
 (M* +15.995) C=160.031 +Nterm-pep=42.0106 Enzyme:Trypsin

  #   Rank/Sp      Id#     (M+H)+   deltCn   XCorr    Sp    Ions  Reference  Peptide
 ---  --------  --------  --------  ------  ------   ----   ----  ---------  -------
  1.   1 /117          0  567.2265  0.0000  2.0000   310.3  4/ 6  P2   +1    K.ACM*K.-
                       0  P1 a kinase
  2.   2 /  1          0  567.2265  0.2500  1.5000   308.3  3/ 6  rev_P3     R.GGK.V
"""
SQT = (
    "H\tSQTGenerator\tSEQUEST\nH\tStaticMod\tC=160.1901\nH\tPrecursorMasses\tAVG\n"
    "H\tDynamicMod\tM*=+15.9994\nS\t0012\t0012\t2\t0\thost\t567.23\t1\t1\t99\n"
    "M\t1\t1\t567.2\t0.0\t2.0\t9\t4\t6\tK.n[43]ACM*K.-\tU\nL\tP2\tkinase\nL\tP1\n"
    "M\t2\t2\t567.2\t0.25\t1.5\t9\t3\t6\tR.GGK.V\tU\nL\trev_P3\n"
)
# The first match of each is PEPTIDE in P1 and P2, at charge 2, with a score of 2.
# "|" is a tab, and "¦" a bar.
CASES = {
    "sage": "peptide|proteins|filename|scannr|label|charge|hyperscore|delta_next\n"
    "[+42.0106]-AC[+57.0215]M[+15.9949]K|P2;P1|run.mzML|controllerNumber=1 scan=12|1|2|2|1\n",
    "comet": "CometVersion 2019.01|/x/run|today|db.fasta\n"
    "scan|charge|e-value|xcorr|plain_peptide|protein|modifications\n"
    "12|2|1E-2|9|ACMK|P2,P1|1_V_42.010565_N,2_S_57.021464,3_V_15.9949|\n",
    "tide": "file|scan|charge|xcorr score|sequence|modifications|protein id\n"
    'run.ms2|12|2|2|A[42.01]CM[15.99]K|"1_V_42.01_n,2_S_57.02,3_V_15.99"|"P2(7),P1(88)"\n',
    "msgfplus": "#SpecFile|SpecID|ScanNum|Title|Charge|Peptide|Protein|SpecEValue\n"
    + "".join(
        f"run.mgf|index=3|-1|run.12.12.2|2|{flank}.+42.011AC+57.021M+15.995K.A|{protein}|0.01\n"
        for flank, protein in (("K", "P2(pre=K,post=A)"), ("R", "P1"))
    ),
    "msfragger": "scannum|charge|peptide|protein|modification_info|hyperscore|expectscore|"
    "alternative_proteins\n"
    "12|2|ACMK|P2 a; b|N-term(42.0106), 2C(57.0215), 3M(15.9949)|9|0.01|P1 c\n",
    "fragpipe": "Spectrum|Peptide|Charge|Expectation|Assigned Modifications|Protein|"
    "Mapped Proteins\n"
    "run.00012.00012.2|ACMK|2|0.01|2C(57.0215), 3M(15.9949), N-term(42.0106)|P2|P1, P2\n",
    "maxquant": "Raw file|Scan number|Modified sequence|Proteins|Charge|Score|Reverse|id\n"
    "run|12|_(ac)AC(Carbamidomethyl (C))M(ox)K_|P2;P1|2|2||5\n",
    "inspect": "#SpectrumFile|Scan#|Annotation|Protein|Charge|MQScore|RecordNumber\n"
    "run.mzXML|12|*.+42AC+57M+16K.A|P2 x|2|2|1\nrun.mzXML|12|K.+42AC+57M+16K.A|P1|2|2|0\n",
    "omssa_csv": "Spectrum number, Filename/id, Peptide, E-value, Accession, "
    "Defline, Mods, Charge\n"
    + "".join(
        f'0,run.12.12.2.dta,ACmK,0.01,{names},"acetylation of protein n-term:1 ,'
        'carbamidomethyl C:2 ,oxidation of M:3",2\n'
        for names in ('BL_ORD_ID:4,"P2 a, b"', "P1,kinase")
    ),
    "mascot_csv": 'Peak list data path,"C:\\run.mgf"\n"Fixed modifications","-----"\n'
    '1,"Carbamidomethyl (C)",57.021464\n"Variable modifications","-----"\n'
    '1,"Oxidation (M)",15.994915\n2,"Acetyl (N-term)",42.010565\n'
    "prot_hit_num,prot_acc,pep_query,pep_exp_z,pep_score,pep_seq,pep_var_mod_pos,pep_scan_title\n"
    "1,P2,5,2,2,ACMK,2.0010.0,run.12.12.2\n2,P1,6,2,1,GGK,,run.13.13.2\n"
    "2,,5,2,2,ACMK,2.0010.0,run.12.12.2\n",
    "percolator": "PSMId|score|q-value|posterior_error_prob|peptide|proteinIds\n"
    "run_12_2_1|2|0.1|0.2|K.n[42.0106]AC[57.0215]M[15.9949]K.A|P2|P1\n",
    "converted": "run|spectrum|charge|peptide|sequence|proteins|is_decoy|score|q_value\n"
    f"run|12|2|{PEPTIDE}|ACMK|P1;P2|false|2|0.5\n",
    "metamorpheus": "File Name|Scan Number|Precursor Charge|Score|Full Sequence|Accession|"
    "Decoy/Contaminant/Target\nrun|12|2.00000|2|[Common Biological:Acetylation on X]AC[Common "
    "Fixed:Carbamidomethyl on C]M[Common Variable:Oxidation on M]K|P2¦P1|T¦C\n",
    "psm_utils": "peptidoform|spectrum_id|run|is_decoy|score|protein_list|rescoring:id\n"
    "<[U:4]@C>[UNIMOD:1]-ACM[+15.9949]K/2|scan=12|run|False|2|['P2 a, b', 'P1']|7\n",
    "msamanda": "#version: 3\nScan Number|Title|Sequence|Modifications|Protein Accessions|"
    "Amanda Score|Charge|Filename|Id\n0|run.12.12.2|AcmK|N-Term(Acetyl¦42.010565¦fixed);"
    "C2(Mine¦57.021464¦fixed);M3(Oxidation¦15.994915¦variable)|P2;P1|2|2|run.mgf|5\n",
    "proteome_discoverer": "Annotated Sequence|Modifications|Protein Accessions|Charge|First Scan|"
    "Spectrum File|Ions Score\n[-].mAcmK.[KR]|N-Term(Prot)(Met-loss+Acetyl); C3(Carbamidomethyl); "
    "M4(Oxidation)|P2; P1|2|12|run.raw|2\n",
    "peaks": "Peptide|-10LgP|z|Scan|Source File|Accession\n"
    "A(+42.01)C(+57.02)M(+15.99)K(sub R)|2|2|F3:12|run.raw|P2:P1\n",
    "ionbot": "spectrum_title|scan|spectrum_file|charge|database_peptide|matched_peptide|"
    "modifications|database|psm_score|proteins\nx|12|run.mgf|2|GACMK|ACMK|0¦[1]Acetyl[N-TERM]¦"
    "1¦semi_tryptic¦2¦[4]carbamidomethyl[C]¦3¦[35]oxidation[M]|T|2|P2((1-5))((a))¦¦P1((1-5))((b))\n",
    "peptideshaker": "|Protein(s)|Sequence|Variable Modifications|Fixed Modifications|"
    "Spectrum File|Spectrum Title|Identification Charge|Confidence [%]\n1|P2, P1|ACMK|Acetylation "
    "of protein N-term (1);Oxidation of M (3)|Carbamidomethylation of C(2)|run.mgf|scan=12|2+|2\n",
    "mztab": "MTD|mzTab-version|1.0.0\nMTD|ms_run[1]-location|file:///a%20b/run.mzML\n"
    "MTD|psm_search_engine_score[1]|[MS, MS:1002257, Comet:expectation value, ]\n"
    "PSH|sequence|accession|search_engine_score[1]|modifications|charge|spectra_ref\n"
    + "".join(
        f"PSM|ACMK|{name}|0.01|0-UNIMOD:1,2-CHEMMOD:+57.0215,3[MS, MS:1001876, a, 0.8]¦4-UNIMOD:35|"
        "2|ms_run[1]:scan=12\n"
        for name in ("P2", "P1")
    ),
    "sqt": SQT,
    "sequest_out": OUT,
}


def load(*paths, decoys=(), **settings):
    (table,) = load_results(
        paths, ReadingSettings(**settings), Notes(quiet=True), decoy_paths=decoys, need_decoys=False
    )
    return table


def saved(folder, text, name="run.txt"):
    (folder / name).write_text(text.replace("|", "\t").replace("¦", "|"))
    return folder / name


@pytest.mark.parametrize("name", CASES)
def test_every_format_spells_a_match_alike(tmp_path, name):
    path = saved(tmp_path, CASES[name])
    assert detect_format(path) == name
    table = load(path)
    assert table.frame.iloc[0, :8].tolist() == ["run", "12", 2, PEPTIDE, "ACMK", "P1;P2", False, 2]
    assert not {"id", "RecordNumber", "pep_query"} & set(table.features)


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("sqt", "sequest_out")])
def test_a_table_with_no_rows_holds_no_match(tmp_path, name):
    lines = CASES[name].splitlines(keepends=True)
    header = {"comet": 2, "mascot_csv": 7, "msamanda": 2, "mztab": 4}.get(name, 1)
    with pytest.raises(InputError, match="holds no match"):
        load(saved(tmp_path, "".join(lines[:header])))


@pytest.mark.parametrize("text", [SQT, OUT])
def test_sequest_gets_the_lead_over_the_next_hit(tmp_path, text):
    frame = load(saved(tmp_path, text)).frame
    assert frame["delta_cn"].tolist() == [0.25, 0]
    assert frame["is_decoy"].tolist() == [False, True]
    assert frame["exp_mass"][0] == pytest.approx(566.2227, abs=1e-4)
    with pytest.raises(InputError, match="cut off"):
        load(saved(tmp_path, text[:-14]))


def test_mascot_may_write_more_cells_than_it_names(tmp_path):
    text = CASES["mascot_csv"].replace("title\n", "title,pep_miss\n")
    table = load(saved(tmp_path, text.replace(".2\n", ".2,1,emPAI,0.5\n")))
    assert table.frame["pep_miss"].tolist() == [1, 1]


def test_out_files_are_one_run(tmp_path):
    names = ["0012.0012.2", "0012.0012.3", "0013.0013.2"]
    paths = [saved(tmp_path, OUT.replace(names[0], name), f"run.{name}.out") for name in names]
    frame = load(*paths).frame
    assert set(zip(frame["run"], frame["spectrum"], strict=True)) == {("run", "12"), ("run", "13")}


def test_our_own_tables_come_back(tmp_path):
    text = CASES["converted"].replace("run|12", "'-a/b.raw|'=1").replace("P1;P2", "'=1+1")
    table = load(saved(tmp_path, text))
    assert table.frame.loc[0, ["run", "spectrum", "proteins"]].tolist() == [
        "-a/b.raw",
        "=1",
        "=1+1",
    ]
    assert table.origin.label_derived == ("q_value",)
    table = load(saved(tmp_path, CASES["comet"]))
    table.write(tmp_path / "stored")
    again = load(tmp_path / "stored")
    pd.testing.assert_frame_equal(again.frame, table.frame)
    assert again.origin == table.origin
    assert load(tmp_path / "stored", score="xcorr").frame["score"].tolist() == [9]


def test_a_column_mapping(tmp_path):
    path = saved(tmp_path, "No. Seq Hits Kind P other\n5 K.ACK.A A,B 1 0.2 3\n6 GGK C 0 0.4 4\n")
    columns = {"spectrum": "No.", "peptide": "seq", "proteins": "Hits", "score": "P"}
    with pytest.raises(InputError, match="no column 'Sqe'"):
        load(path, columns=columns | {"peptide": "Sqe"})
    with pytest.raises(InputError, match="decoy_value"):
        load(path, columns=columns | {"label": "Kind"})
    columns |= {"label": "Kind", "decoy_value": "0", "engine": "ProbID"}
    table = load(path, columns=columns, lower_is_better=True)
    assert table.frame.iloc[:, :8].to_numpy().tolist() == [
        ["run", "5", 0, "ACK", "ACK", "A;B", False, -0.2],
        ["run", "6", 0, "GGK", "GGK", "C", True, -0.4],
    ]
    assert (table.origin.engine, table.features) == ("probid", ["P", "other"])


@pytest.mark.parametrize("junk", ["two words", "PEPTIDÉ", "12", "PEP\0"])
def test_what_is_no_peptide_is_an_error(tmp_path, junk):
    with pytest.raises(InputError, match=r"line 2: .* is not a peptide"):
        load(saved(tmp_path, CASES["converted"].replace(PEPTIDE, junk)))


def test_ids():
    assert run_name("file:///a/b.c.mzML.gz") == "b.c"
    native = pd.Series(["007", "0", "x scan=9", "a.0010.0010.2 File:x", "index=4"])
    assert spectrum_ids(native).tolist() == ["7", "0", "9", "10", "index=4"]
    for typed in (["12.0", "2443.0"], ["12", "2,443"], ["12", "2\u00a0443"], ["12", "2.443"]):
        assert spectrum_ids(pd.Series(typed)).tolist() == ["12", "2443"]
    merged = pd.Series(["a.1.1.2", "a.1.1.3", "b.1.1.2"])
    assert spectrum_ids(merged).tolist() == ["a.1", "a.1", "b.1"]
    cells = pd.Series(["rev_sp|P1|A Kinase; subunit 2;rev_sp|P2|B x", "A; B", "A\tB\u00a0c"])
    assert protein_lists(cells).tolist() == ["rev_sp|P1|A;rev_sp|P2|B", "A;B", "A;B"]


# Rows and decoys. Where a format has a row for each protein, the rows are distinct matches.
REAL = {
    "formats/comet/comet-tsv-cut.txt.gz": ("comet", "e-value", 5079, 2310),
    "formats/inspect/InspectAdapter.out": ("inspect", "MQScore", 1, 0),
    "formats/inspect/InspectOutfile.out": ("inspect", "MQScore", 19, 0),
    "formats/mascot/mascot_search.csv": ("mascot", "pep_score", 149, 0),
    "formats/mascot/mascot_decoy_search.csv": ("mascot", "pep_score", 99, 99),
    "formats/maxquant/test_msms.txt": ("maxquant", "Score", 5, 2),
    "formats/msfragger/BSA1_msfragger_3.tsv": ("msfragger", "expectscore", 3417, 0),
    "formats/msfragger/fragpipe.psm.tsv": ("msfragger", "Expectation", 5, 0),
    "formats/msgfplus/QC_Shew_msgfplus.tsv.gz": ("msgfplus", "SpecEValue", 18281, 2400),
    "formats/omssa/2780_results.csv.gz": ("omssa", "E-value", 1984, 0),
    "formats/omssa/OMSSACSVFile_test_1.csv": ("omssa", "E-value", 1, 0),
    "formats/sage/results.sage.tsv": ("sage", "hyperscore", 1, 0),
    "formats/sage/resultsIM.sage.tsv": ("sage", "hyperscore", 1, 0),
    "formats/sage/sage.pin": ("sage", "ln(hyperscore)", 9, 1),
    "formats/sequest/Sequest.mzXML.13.1.d.out": ("sequest", "xcorr", 12, 0),
    "formats/sequest/SequestOutfile.out": ("sequest", "xcorr", 4, 0),
    "formats/sqt/combined.sqt": ("tide", "xcorr", 549, 227),
    "formats/sqt/seq_test.sqt.gz": ("tide", "xcorr", 8324, 0),
    "formats/sqt/small.sqt": ("sequest", "xcorr", 25, 0),
    "formats/tide/assign-concat-tide-search.txt": ("tide", "xcorr score", 797, 396),
    "formats/tide/tide-search-cut.txt": ("tide", "xcorr score", 500, 0),
    "psms/mokapot_phospho/percolator.peptides.txt.gz": ("percolator", "score", 33537, 0),
    "psms/mokapot_phospho/percolator.psms.txt.gz": ("percolator", "score", 42330, 0),
    # 35 of its 13,068 rows labelled decoy also list a target protein.
    "psms/mokapot_phospho/phospho_rep1.pin.gz": ("tide", "NegLog10CombinePValue", 55398, 13033),
    "psms/mokapot_scope2/scope2_FP97AA.pin.gz": ("tide", "NegLog10CombinePValue", 75624, 37811),
    "psms/percolator_yeast/percolatorTab.pin.gz": ("pin", "Xcorr", 19674, 9822),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files(data, name):
    table = load(data / name)
    frame, origin = table.frame, table.origin
    assert (origin.engine, origin.score_name, len(frame), frame["is_decoy"].sum()) == REAL[name]


@pytest.mark.parametrize(
    ("name", "options", "columns"),
    [
        ("omssa/2780_results.csv.gz", {}, ["Spectrum number", " Peptide", " Mods", " Charge"]),
        ("msgfplus/QC_Shew_msgfplus.tsv.gz", {"sep": "\t"}, ["ScanNum", "Charge", "Peptide"]),
        ("mascot/mascot_search.csv", {"skiprows": 73, "nrows": 221}, ["pep_query", "pep_seq"]),
    ],
)
def test_joined_rows_are_the_distinct_matches(data, name, options, columns):
    rows = pd.read_csv(data / "formats" / name, **options)[columns]
    distinct = rows.replace(r"^.\.(.*)\..$", r"\1", regex=True).drop_duplicates()
    assert len(distinct) == REAL[f"formats/{name}"][2]


def test_a_table_of_proteins_is_refused(data):
    with pytest.raises(InputError, match="lists proteins, not matches"):
        load(data / "psms/mokapot_phospho/percolator.proteins.txt.gz")


@pytest.mark.parametrize(
    ("target", "decoy", "counts"),
    [
        ("psms/percolator_yeast/target.sqt.gz", "reverse.sqt.gz", [20607, 20592]),
        ("psms/qvality/target.xcorr", "null.xcorr", [9122, 9122]),
        ("formats/mascot/mascot_search.csv", "mascot_decoy_search.csv", [149, 99]),
    ],
)
def test_real_pairs(data, target, decoy, counts):
    table = load(data / target, decoys=[(data / target).with_name(decoy)])
    assert np.bincount(table.frame["is_decoy"]).tolist() == counts
    assert (table.origin.separate, table.frame["run"].nunique()) == (True, 1)


def test_the_yeast_pin_has_percolators_spectra(data):
    path = data / "psms/percolator_yeast/percolatorTab.pin.gz"
    assert load(path).frame["spectrum"].nunique() == 3640
    assert load(path, split_precursors=True).frame["spectrum"].nunique() == 9921


@pytest.mark.parametrize("paired", [True, False])
def test_q_values_equal_cremas(data, paired):
    target, decoy = (data / f"psms/crema_tide/example_psms_{s}.txt.gz" for s in ("target", "decoy"))
    table = load(target, decoys=[decoy]) if paired else load(target, decoy)
    assert table.origin.separate
    frame = table.frame[table.frame.groupby("spectrum")["score"].transform("nunique") == 2]
    assert frame["spectrum"].nunique() == 10909 - 404
    keys = spectrum_keys(frame["run"], frame["spectrum"])
    score, is_decoy = frame["score"].to_numpy(), frame["is_decoy"].to_numpy()
    rows = compete(keys, score, is_decoy, hash_text(frame["peptide"]), seed=1)
    q = pd.Series(q_values(score[rows], is_decoy[rows]), frame["spectrum"].iloc[rows].astype(int))
    ours = q[~is_decoy[rows]].sort_index()
    crema = pd.read_csv(
        data / "reference/crema_tide_noties_psms.tsv.gz", sep="\t", index_col="scan"
    )
    assert ours.index.tolist() == sorted(crema.index)
    np.testing.assert_allclose(ours, crema["crema q-value"].sort_index(), rtol=1e-9)
    assert (ours <= 0.01).sum() == 5845


@pytest.mark.parametrize(
    ("name", "filtered"),
    [
        ("formats/idxml/merge1-msgf-fdr_filtered-015.idXML.gz", True),
        ("formats/msgfplus/QC_Shew_msgfplus.tsv.gz", False),
    ],
)
def test_a_real_filtered_list_is_recognised(data, name, filtered):
    notes = Notes(quiet=True)
    load_results([data / name], ReadingSettings(), notes)
    assert ("already-filtered" in notes.codes()) == filtered
