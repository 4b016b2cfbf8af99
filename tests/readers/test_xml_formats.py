"""Small made-up files, each with the values that it must give."""

import gzip
import re

import pytest

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import read_file

# Each file has the target SCMK (acetylated, alkylated, oxidized) at scan 7, and then a decoy.
TARGET = "[Acetyl]-SC[Carbamidomethyl]M[Oxidation]K"
PEPXML = """<?xml version="1.0"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">
<msms_run_summary base_name="/data/a" raw_data=".mzML">
<search_summary search_engine="X! Tandem" search_engine_version="MSFragger-4.1" search_id="1">
<aminoacid_modification aminoacid="C" massdiff="57.0215" mass="160.0307" variable="N"/>
</search_summary>
<spectrum_query spectrum="a.00007.00007.2" start_scan="00007" assumed_charge="2" index="1"
 precursor_neutral_mass="582.214" retention_time_sec="90"><search_result>
<search_hit hit_rank="1" peptide="SCMK" protein="P2 a; b" calc_neutral_pep_mass="582.2142">
<alternative_protein protein="P1"/>
<modification_info mod_nterm_mass="43.0184"><mod_aminoacid_mass position="3" mass="147.0354"/>
</modification_info><search_score name="expect" value="1e-3"/>
<analysis_result><peptideprophet_result probability="0.9"/></analysis_result></search_hit>
<search_hit hit_rank="2" peptide="AAAK" protein="DECOY_P3"><search_score name="expect" value="10"/>
</search_hit></search_result></spectrum_query>
</msms_run_summary>
</msms_pipeline_analysis>"""
XTANDEM = """<?xml version="1.0"?>
<bioml label="models from '/data/a.mgf'">
<group id="100000003" mh="583.2213" z="2" rt="PT90S" type="model">
<protein label="P2..."><note label="description">P2 one</note><peptide>
<domain start="11" expect="1e-3" mh="583.2215" hyperscore="30" nextscore="10" seq="SCMK">
<aa type="M" at="13" modified="15.99492"/><aa type="C" at="12" modified="57.02200"/>
<aa type="S" at="11" modified="42.01056"/></domain></peptide></protein>
<protein label="P1"><peptide>
<domain start="2" expect="1e-3" mh="583.2215" hyperscore="30" nextscore="10" seq="SCMK">
<aa type="S" at="2" modified="42.01056"/><aa type="C" at="3" modified="57.02200"/>
<aa type="M" at="4" modified="15.99492"/></domain></peptide></protein>
<protein><note label="description">P3 three:reversed</note><peptide>
<domain start="1" expect="10" hyperscore="30" nextscore="10" seq="AAAK"/></peptide></protein>
<group type="support"><note label="Description">scan=7 RTINSECONDS=90</note></group>
</group>
</bioml>"""
MZID = """<?xml version="1.0"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.3" version="1.3.0">
<AnalysisSoftwareList><AnalysisSoftware id="S" name="Comet"/></AnalysisSoftwareList>
<SequenceCollection>
<DBSequence id="1" accession="P1"/><DBSequence id="2" accession="P2"/>
<DBSequence id="3" accession="P3"/>
<Peptide id="t"><PeptideSequence>SCMK</PeptideSequence>
<Modification location="0"><cvParam accession="UNIMOD:1" name="Acetyl"/></Modification>
<Modification location="3" monoisotopicMassDelta="15.9949"/></Peptide>
<Peptide id="d"><PeptideSequence>AAAK</PeptideSequence></Peptide>
<PeptideEvidence id="e1" dBSequence_ref="1" isDecoy="false"/>
<PeptideEvidence id="e2" dBSequence_ref="2"/>
<PeptideEvidence id="e3" dBSequence_ref="3" isDecoy="1"/></SequenceCollection>
<SpectrumIdentification spectrumIdentificationProtocol_ref="P" spectrumIdentificationList_ref="L"/>
<SpectrumIdentificationProtocol id="P" analysisSoftware_ref="S"><ModificationParams>
<SearchModification fixedMod="true" massDelta="57.021464" residues="C"/>
</ModificationParams></SpectrumIdentificationProtocol>
<SpectraData id="F" location="file:///data/a.mgf"/>
<SpectrumIdentificationList id="L">
<SpectrumIdentificationResult spectrumID="index=0" spectraData_ref="F">
<SpectrumIdentificationItem peptide_ref="t" chargeState="2" experimentalMassToCharge="292.1143">
<PeptideEvidenceRef peptideEvidence_ref="e2"/><PeptideEvidenceRef peptideEvidence_ref="e1"/>
<cvParam name="Comet:expectation value" value="1e-3"/></SpectrumIdentificationItem>
<SpectrumIdentificationItem peptide_ref="d" chargeState="2">
<PeptideEvidenceRef peptideEvidence_ref="e3"/>
<cvParam name="Comet:expectation value" value="10"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000796" value="a.7.7.2"/>
<cvParam accession="MS:1000016" value="1.5" unitAccession="UO:0000031"/>
</SpectrumIdentificationResult></SpectrumIdentificationList>
</MzIdentML>"""
IDXML = """<?xml version="1.0"?>
<IdXML version="1.5"><IdentificationRun search_engine="OMSSA"><ProteinIdentification>
<ProteinHit id="1" accession="P1"/><ProteinHit id="2" accession="P2"/>
<ProteinHit id="3" accession="P3"/><UserParam name="spectra_data" value="[b.mzML, a.mzML]"/>
</ProteinIdentification>
<PeptideIdentification score_type="q-value" higher_score_better="false" MZ="292.1143" RT="90"
 spectrum_reference="scan=7">
<PeptideHit score="0" sequence=".(Acetyl)SC(Carbamidomethyl)M(Oxidation)K" charge="2"
 protein_refs="2 1"><UserParam name="OMSSA_score" value="1e-3"/>
<UserParam name="target_decoy" value="target+decoy"/></PeptideHit>
<PeptideHit score="0.5" sequence="AAAK" charge="2" protein_refs="3">
<UserParam name="OMSSA_score" value="10"/><UserParam name="target_decoy" value="decoy"/>
</PeptideHit><UserParam name="id_merge_index" value="1"/></PeptideIdentification>
</IdentificationRun>
</IdXML>"""
OMX = """<?xml version="1.0"?>
<MSSearch xmlns="http://www.ncbi.nlm.nih.gov"><MSSearchSettings>
<MSSearchSettings_fixed><MSMod value="carbamidomethylc">3</MSMod></MSSearchSettings_fixed>
<MSSearchSettings_infiles><MSInFile><MSInFile_infile>a.mgf</MSInFile_infile></MSInFile>
</MSSearchSettings_infiles></MSSearchSettings>
<MSResponse><MSHitSet><MSHitSet_number>0</MSHitSet_number><MSHitSet_hits>
<MSHits><MSHits_evalue>1e-3</MSHits_evalue><MSHits_charge>2</MSHits_charge><MSHits_pephits>
<MSPepHit><MSPepHit_accession>P1</MSPepHit_accession></MSPepHit>
<MSPepHit><MSPepHit_accession>BL_ORD_ID:5</MSPepHit_accession>
<MSPepHit_defline>P2 two</MSPepHit_defline></MSPepHit></MSHits_pephits>
<MSHits_pepstring>SCMK</MSHits_pepstring><MSHits_mass>582214</MSHits_mass><MSHits_mods>
<MSModHit><MSModHit_site>0</MSModHit_site><MSModHit_modtype><MSMod>10</MSMod></MSModHit_modtype>
</MSModHit>
<MSModHit><MSModHit_site>2</MSModHit_site><MSModHit_modtype><MSMod>1</MSMod></MSModHit_modtype>
</MSModHit></MSHits_mods></MSHits>
<MSHits><MSHits_evalue>10</MSHits_evalue><MSHits_charge>2</MSHits_charge><MSHits_pephits>
<MSPepHit><MSPepHit_accession>DECOY_P3</MSPepHit_accession></MSPepHit></MSHits_pephits>
<MSHits_pepstring>AAAK</MSHits_pepstring></MSHits></MSHitSet_hits>
<MSHitSet_ids><MSHitSet_ids_E>a.7.7.2.dta</MSHitSet_ids_E></MSHitSet_ids></MSHitSet>
<MSResponse_scale>1000</MSResponse_scale></MSResponse>
</MSSearch>"""
SECTIONS = {
    "parameters": "FILE=C:\\data\\a.mgf",
    "masses": "C=160.030649\ndelta1=15.994915,Oxidation (M)\ndelta2=42.010565,Acetyl (N-term)",
    "summary": "qexp1=292.1143,2+\nqmatch1=200",
    "peptides": 'q1_p1=0,582.2142,0,3,SCMK,9,200100,30,0,0,0;"P2":0:1:4:1,"P1":0:1:4:1',
    "decoy_peptides": 'q1_p1=0,359.2169,0,3,AAXK,9,000000,5,0,0,0;"P1":0:1:4:1\nq1_p1_subst=3,X,A',
    "query1": "title=a%2e7%2e7%2e2\nrtinseconds=90",
}
DAT = (
    "MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=gc0\n\n"
    + "".join(
        f'--gc0\nContent-Type: application/x-Mascot; name="{name}"\n\n{body}\n'
        for name, body in SECTIONS.items()
    )
    + "--gc0--"
)
MASCOT_PEPTIDE = """<peptide query="1" rank="1"><pep_exp_mz>292.1143</pep_exp_mz>
<pep_exp_z>2</pep_exp_z><pep_score>30</pep_score><pep_seq>SCMK</pep_seq>
<pep_var_mod_pos>2.0010.0</pep_var_mod_pos><pep_scan_title>scan=7</pep_scan_title></peptide>"""
MASCOT_XML = f"""<?xml version="1.0"?>
<mascot_search_results><header><FILENAME>a.mgf</FILENAME></header>
<search_parameters><MODS>Carbamidomethyl (C)</MODS>
<IT_MODS>Oxidation (M),Acetyl (Protein N-term)</IT_MODS></search_parameters>
<hits><hit><protein accession="P2">{MASCOT_PEPTIDE}</protein>
<protein accession="P1">{MASCOT_PEPTIDE}</protein></hit>
<hit><protein accession="DECOY_P3"><peptide query="1" rank="2"><pep_score>5</pep_score>
<pep_seq>AAAK</pep_seq></peptide></protein></hit></hits>
<unassigned><u_peptide query="2" rank="1"><pep_score>9</pep_score><pep_seq>GGGK</pep_seq>
</u_peptide></unassigned>
</mascot_search_results>"""
COLUMNS = "Query Observed Mr(expt) Mr(calc) ppm Miss Score Expect Rank Unique Peptide"
HEADER = "<TABLE><TR><TD>&nbsp;</TD>" + "".join(f"<TD><B>{c}</B></TD>" for c in COLUMNS.split())


def html_row(query, score, peptide):
    box = (
        f'<INPUT TYPE="checkbox" VALUE="582.2 from(292.1,2+) title(a%2e7%2e7%2e2) query({query})">'
    )
    cells = box, f"<A>{query}</A>", 292.1143, 582.214, "", 0.1, 0, score, 1, 1, "", peptide
    return "<TR>" + "".join(f"<TD><TT>{cell}&nbsp;</TT></TD>" for cell in cells) + "</TR></TABLE>"


HTML = f"""<HTML><HEAD><TITLE>Peptide Summary Report</TITLE></HEAD><BODY>Mascot Search Results
<PRE><B>MS data file    : a.mgf</B>
</PRE><A NAME="Hit1">1.</A><A HREF="protein_view.pl?file=F1.dat&amp;hit=P2&amp;px=1">P2</A>
{HEADER}{html_row(1, "(30)", "K.SC<U>M</U>K.A + Acetyl (N-term); Oxidation (M)")}
Proteins matching the same set of peptides:<A HREF="protein_view.pl?file=F1.dat&hit=P1">P1</A>
<A NAME="Hit2">2.</A><A HREF="protein_view.pl?file=F1.dat&amp;hit=DECOY_P3">DECOY_P3</A>
{HEADER}{html_row(1, 5, "-.AAAK.-")}
<B>Peptide matches not assigned to protein hits:</B>{HEADER}{html_row(2, 9, "GGGK")}
<H3>Search Parameters</H3><PRE><B>Fixed modifications    : <A>Carbamidomethyl (C)</A></B>
</PRE></BODY></HTML>"""

FILES = {
    "pepxml": (PEPXML, "msfragger", [3, -1]),
    "xtandem": (XTANDEM, "xtandem", [3, -1]),
    "mzidentml": (MZID, "comet", [3, -1]),
    "idxml": (IDXML, "omssa", [3, -1]),
    "omx": (OMX, "omssa", [3, -1]),
    "dat": (DAT, "mascot", [30, 5]),
    "mascot_xml": (MASCOT_XML, "mascot", [30, 5]),
    "html": (HTML, "mascot", [30, 5]),
}
WRAPPINGS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: ("\n\n" + text + "\n\n").replace("\n", "\r\n").encode("utf-8-sig"),
}


@pytest.fixture
def notes():
    return Notes(quiet=True)


@pytest.fixture
def read(tmp_path, notes):
    def tables(content):
        path = tmp_path / "-my $résults.BIN"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadingSettings(), notes)

    return tables


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_matches(read, name, wrapping):
    text, engine, scores = FILES[name]
    (table,) = read(WRAPPINGS[wrapping](text))
    frame = table.frame
    assert table.origin.engine == engine
    assert frame[["run", "spectrum", "charge"]].to_numpy().tolist() == [["a", "7", 2]] * 2
    assert frame["peptide"].tolist() == [TARGET, "AAAK"]
    assert frame["proteins"][0] == "P1;P2"
    assert frame["is_decoy"].tolist() == [False, True]
    assert frame["score"].tolist() == pytest.approx(scores)
    assert frame["exp_mass"][0] == pytest.approx(582.214, abs=1e-3)
    if name not in ("omx", "mascot_xml", "html"):
        assert frame["rt_seconds"][0] == 90


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_at_any_line_is_an_error(read, name):
    lines = FILES[name][0].splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError):
            read("".join(lines[:count]))


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PEPXML, 'position="3"', 'position="9"', "line 8: a modification lies outside"),
        (PEPXML, 'peptide="AAAK"', "", "lacks 'peptide'"),
        (PEPXML, 'mass="147.0354"', 'mass="x"', "line 8"),
        (XTANDEM, 'at="13"', 'at="99"', "line 3: a modification lies outside"),
        (MZID, 'peptide_ref="d"', 'peptide_ref="x"', "peptide_ref, 'x', is defined nowhere"),
        (MZID, "Comet:expectation value", "crosslink spectrum identification item", "cross-linked"),
        (IDXML, 'protein_refs="3"', 'protein_refs="9"', "lacks '9'"),
        (DAT, "200100", "700100", r"line \d+: the variable modification 7 is not defined"),
        (DAT, ",AAXK,9,000000,5,0,0,0", "", "too few fields"),
        (HTML, "-.AAAK.-", "AAAK + Oxidation (M)", "has no site"),
        (IDXML, '"AAAK"', '"AAAK2"', "BIN: the number in a peptide's"),
    ],
    ids=range(11),
)
def test_a_wrong_record_is_named(read, text, old, new, message):
    with pytest.raises(InputError, match=message):
        read(text.replace(old, new))


def test_scores_made_from_labels_are_marked(read):
    assert read(PEPXML)[0].origin.label_derived == ("peptideprophet_probability",)
    assert read(IDXML)[0].origin.label_derived == ("q-value",)


def test_many_runs_and_engines_in_one_pepxml(read):
    start, end = PEPXML.index("<msms_run_summary"), PEPXML.index("</msms_pipeline_analysis>")
    run = PEPXML[start:end]
    comet = run.replace("X! Tandem", "Comet").replace("MSFragger-4.1", "2024.01")
    fragger, other = read(PEPXML[:end] + run.replace("/data/a", "/data/b") + comet + PEPXML[end:])
    assert fragger.frame["run"].tolist() == ["a", "a", "b", "b"]
    assert (other.origin.engine, other.origin.version, len(other.frame)) == ("comet", "2024.01", 2)


def test_what_only_one_search_holds_fixed_is_variable(read, tmp_path):
    start, end = PEPXML.index("<msms_run_summary"), PEPXML.index("</msms_pipeline_analysis>")
    label = '<terminal_modification terminus="n" massdiff="229.1629" variable="N"/></search_s'
    other = PEPXML[start:end].replace("/data/a", "/data/b").replace("</search_s", label)
    (table,) = read(PEPXML[:end] + other + PEPXML[end:])
    assert table.origin.fixed_modifications == ("Carbamidomethyl (C)",)
    assert table.origin.variable_modifications == ("TMT6plex (N-term)",)
    table.write(tmp_path / "stored")
    assert read((tmp_path / "stored").read_bytes())[0].origin == table.origin
    assert read(IDXML)[0].origin.fixed_modifications is None


def blocks(*changes, element="msms_run_summary"):
    """A pepXML with one `element` for each change."""
    start, end = PEPXML.index(f"<{element}"), PEPXML.index(f"</{element}>") + len(element) + 3
    runs = (PEPXML[start:end].replace(*change) for change in changes)
    return PEPXML[:start] + "".join(runs) + PEPXML[end:]


def test_one_base_name_is_two_runs_only_if_precursors_differ(read, notes):
    same, later = ("", ""), ("00007", "00008")
    assert set(read(blocks(same, later, same))[0].frame["run"]) == {"a"}
    assert "same-run-name" not in notes.codes()
    other = ('mass="582.214"', 'mass="982.214"')
    assert read(blocks(same, other, other))[0].frame["run"].tolist()[::2] == ["a", *["a (2)"] * 2]
    assert "same-run-name" in notes.codes()


def test_pepxml_scans_that_are_none(read):
    def ids(*queries):
        changes = [('start_scan="00007" assumed_charge="2" index="1"', query) for query in queries]
        text = blocks(*changes, element="spectrum_query").replace("00007", "00000")
        return read(text)[0].frame["spectrum"].tolist()[::2]

    assert ids('start_scan="0" index="1"', 'start_scan="0" index="2"') == ["query=1", "query=2"]
    assert ids('start_scan="0" index="1"', 'start_scan="1" index="2"') == ["0", "1"]
    assert ids('start_scan="1" native_id="controllerType=0 controllerNumber=1 scan=9"') == ["9"]
    waters = [f"function={n} process=0 scan=9" for n in (2, 3)]
    assert ids(*(f'start_scan="9" spectrumNativeID="{name}"' for name in waters)) == waters


LINKED = MZID.replace('Sequence_ref="3"', 'Sequence_ref="3" peptide_ref="d"')
LINKED = re.sub('(dBSequence_ref="[12]")', r'\1 peptide_ref="t"', LINKED)
SECOND_FILE = '<SpectraData id="G" location="b.mgf"/><SpectraData '


@pytest.mark.parametrize(
    ("pattern", "new", "warned"),
    [
        (r'Item peptide_ref="."', "Item", False),
        (r'Item peptide_ref="', 'Item peptide_ref="lost_', False),
        (r"<PeptideEvidenceRef [^>]*>", "", False),
        (r"(<DBSequence.*\"P3\"/>)(.*)(</SequenceCollection>)", r"\2\1\3", False),
        (r'(Protocol|Software)_ref="', r'\1_ref="lost_', False),
        (r'isDecoy="1"', 'isDecoy="True"', False),
        (r'location="3"', 'location="-1" residues="M"', False),
        (r'spectraData_ref="F"', 'spectraData_ref="lost"', True),
        (r' spectraData_ref="F"', "", True),
        (r'<SpectraData (.*)Data_ref="F"', rf'{SECOND_FILE}\1Data_ref="G"', True),
        (r'<SpectraData (.*)Data_ref="F"', rf'{SECOND_FILE}\1Data_ref="lost"', True),
    ],
    ids=range(11),
)
def test_liberties_of_mzidentml_change_nothing(read, notes, pattern, new, warned):
    text, count = re.subn(pattern, new, LINKED, flags=re.S)
    assert count
    assert read(text)[0].frame.equals(read(MZID)[0].frame)
    assert ("spectrum-file-guessed" in notes.codes()) == warned


def test_mzidentml_that_leaves_a_doubt_is_refused(read):
    text = MZID.replace("<SpectraData ", SECOND_FILE).replace("a.7.7.2", "c.7.7.2")
    with pytest.raises(InputError, match="spectraData_ref, 'lost', is defined nowhere"):
        read(text.replace('Data_ref="F"', 'Data_ref="lost"'))
    with pytest.raises(InputError, match="two peptides have the id 't'"):
        read(MZID.replace('<Peptide id="d"', '<Peptide id="t"'))


def test_equal_scans_of_a_merged_peak_list_stay_apart(read):
    start, end = XTANDEM.index("<group id"), XTANDEM.index("</bioml>")
    groups = [XTANDEM[start:end].replace("scan=7", f"{name}.7.7.2") for name in "xy"]
    frame = read(XTANDEM[:start] + "".join(groups) + XTANDEM[end:])[0].frame
    assert frame["spectrum"].tolist() == ["x.7", "x.7", "y.7", "y.7"]


def test_xtandem_falls_back_on_its_id_and_warns_of_its_filters(read, notes):
    settings = '<note label="refine">yes</note><note label="output, results">valid</note>'
    text = XTANDEM.replace("</bioml>", f'<group type="parameters">{settings}</group></bioml>')
    assert set(read(text.replace("scan=7", "untitled"))[0].frame["spectrum"]) == {"3"}
    assert {"xtandem-refinement", "xtandem-valid-only"} <= notes.codes()


def test_the_calculated_mass_decides_whether_a_fixed_shift_is_replaced(read):
    text = DAT.replace("42.010565,Acetyl (N-term)", "-17.026549,Pyro-carbamidomethyl (N-term C)")
    text = text.replace("582.2142,0,3,SCMK,9,200100", "289.1096,0,3,CK,9,0200")
    assert read(text)[0].frame["peptide"][0] == "[Ammonia-loss]-C[Carbamidomethyl]K"
    text = DAT.replace("42.010565,Acetyl (N-term)", "71.037114,Propionamide (C)")
    text = text.replace("582.2142,0,3,SCMK,9,200100", "320.1518,0,3,CK,9,0200")
    assert read(text)[0].frame["peptide"][0] == "C[Propionamide]K"


def test_mascots_expectation_value(read):
    assert read(DAT)[0].frame["expect"][0] == pytest.approx(0.05 * 200 / 1000)


@pytest.mark.parametrize("text", [MASCOT_XML, HTML], ids=["xml", "html"])
def test_matches_without_a_protein_never_pass_for_targets_beside_decoys(read, notes, text):
    assert "GGGK" not in set(read(text)[0].frame["peptide"])
    assert "matches-without-protein" in notes.codes()
    assert "GGGK" in set(read(text.replace("DECOY_P3", "P3"))[0].frame["peptide"])


def test_an_unknown_idxml_score_keeps_its_declared_direction(read):
    text = IDXML.replace("q-value", "distance").replace("OMSSA_score", "other")
    assert read(text)[0].frame["score"].tolist() == [0, -0.5]


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        (PEPXML, "<spectrum_query", "</msms_run_summary>"),
        (XTANDEM, "<protein", '<group type="support"'),
        (MZID, "<SpectrumIdentificationResult", "</SpectrumIdentificationList>"),
        (IDXML, "<PeptideIdentification", "</IdentificationRun>"),
        (OMX, "<MSHitSet>", "<MSResponse_scale>"),
        (MASCOT_XML, "<hits>", "</mascot_search_results>"),
    ],
    ids=range(6),
)
def test_a_blank_run_is_a_warning(read, notes, text, first, last):
    (table,) = read(text[: text.index(first)] + text[text.index(last) :])
    assert table.frame.empty
    assert "no-matches" in notes.codes()
