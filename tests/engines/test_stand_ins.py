"""The Sage program, MS-GF+ and OMSSA, played by scripts.

Each script keeps what it was given, for comparison with the engine's manual, and answers in the
engine's format with one known match.
"""

import json
import os
import subprocess
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from snakemake.script import PythonScript

from decoyflow.bundle import ROOT
from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.plan.searches import Searches
from tests.engines.cases import make_database, make_spectra, search, stand_in

PEPTIDE = "[Acetyl]-AGC[Carbamidomethyl]TLM[Oxidation]WNHFYK"
DATABASE = make_database({"sp|P1|ONE": "AGCTLMWNHFYKGG"}, {})
SETTINGS = {"variable_modifications": ["Oxidation (M)", "Acetyl (Protein N-term)"]}
PREAMBLE = """
import json, os, pathlib, re, sys
words = sys.argv[1:]
if not os.path.exists("spectra.mgf"):
    sys.exit(print({banner!r}))
files = {{str(p): p.read_text() for p in pathlib.Path().rglob("*") if p.is_file()}}
given = dict(words=words, files=files, threads=os.environ.get("RAYON_NUM_THREADS"))
given["java"] = os.environ.get("_JAVA_OPTIONS")
pathlib.Path(__file__).with_name("given.json").write_text(json.dumps(given))
# The spectrum that the known peptide belongs to is the second of the run.
blocks = files["spectra.mgf"].split("END IONS")
position = next(n for n, block in enumerate(blocks) if "RTINSECONDS=61" in block)
title, mz = re.search("TITLE=(.*)\\nPEPMASS=(.*)", blocks[position]).groups()
mass = (float(mz) - 1.007276) * 2
"""
SAGE = """
if "--batch-size" not in words:  # half of one CPU
    sys.exit("thread 'main' panicked: chunk size must be non-zero")
row = dict(
    psm_id=1, peptide="[+42.010565]-AGC[+57.021465]TLM[+15.994915]WNHFYK", proteins="p0",
    num_proteins=1, filename="spectra.mgf", scannr=title, rank=1, label=1, expmass=mass,
    calcmass=mass, charge=2, hyperscore=41.5, delta_next=3.0, rt=1.0, matched_peaks=20,
    poisson=-7.5, sage_discriminant_score=1.2, posterior_error=-9.0, spectrum_q=0.0,
)
rows = [row]
for block in blocks:  # of a charge's digits, only the first is searched
    if found := re.search(r"TITLE=(.*)\\nPEPMASS=(.*)\\nCHARGE=(\\d)\\d", block):
        rows.append(row | dict(scannr=found[1], charge=found[3], expmass=float(found[2])))
lines = ["\\t".join(row), *("\\t".join(map(str, each.values())) for each in rows)]
pathlib.Path("results.sage.tsv").write_text("\\n".join(lines) + "\\n")
"""
MSGF = """
if len(words[words.index("-jar") + 2 :] if "-jar" in words else words) % 2:
    sys.exit("The number of parameters must be even.")
def modification(location, delta, number, name):
    return (
        f'<Modification location="{location}" monoisotopicMassDelta="{delta}"><cvParam '
        f'cvRef="UNIMOD" accession="UNIMOD:{number}" name="{name}"/></Modification>'
    )
pathlib.Path(words[words.index("-o") + 1]).write_text(f'''<?xml version="1.0"?>
<MzIdentML id="MS-GF+" version="1.1.0" xmlns="http://psidev.info/psi/pi/mzIdentML/1.1">
<AnalysisSoftwareList><AnalysisSoftware version="Release (v2024.03.26)" name="MS-GF+" id="s">
<SoftwareName><cvParam accession="MS:1002048" name="MS-GF+"/></SoftwareName>
</AnalysisSoftware></AnalysisSoftwareList>
<SequenceCollection><DBSequence accession="p0" searchDatabase_ref="db" id="D1"/>
<Peptide id="P"><PeptideSequence>AGCTLMWNHFYK</PeptideSequence>
{modification(0, 42.010565, 1, "Acetyl")}{modification(3, 57.021464, 4, "Carbamidomethyl")}
{modification(6, 15.994915, 35, "Oxidation")}</Peptide>
<PeptideEvidence isDecoy="false" peptide_ref="P" dBSequence_ref="D1" id="E"/></SequenceCollection>
<DataCollection><Inputs><SpectraData location="spectra.mgf" id="S"/></Inputs><AnalysisData>
<SpectrumIdentificationList id="L">
<SpectrumIdentificationResult spectraData_ref="S" spectrumID="index={position}" id="R">
<SpectrumIdentificationItem rank="1" peptide_ref="P" experimentalMassToCharge="{mz}"
 calculatedMassToCharge="{mz}" chargeState="2" id="I"><PeptideEvidenceRef peptideEvidence_ref="E"/>
<cvParam accession="MS:1002049" name="MS-GF:RawScore" value="150"/>
<cvParam accession="MS:1002052" name="MS-GF:SpecEValue" value="1.0E-15"/>
</SpectrumIdentificationItem></SpectrumIdentificationResult></SpectrumIdentificationList>
</AnalysisData></DataCollection></MzIdentML>''')
"""
OMSSA = """
own = words[words.index("-mx") + 1] if "-mx" in words else "mods.xml"
if not (pathlib.Path(sys.argv[0]).parent / own).is_file():
    sys.exit("Fatal: ommsacl: unable to open modification file")
names = re.findall("<MSModSpec_name>(.*)<", files["usermods.xml"])
pathlib.Path(words[words.index("-oc") + 1]).write_text(
    "Spectrum number, Filename/id, Peptide, E-value, Mass, gi, Accession, Start, Stop, Defline, "
    "Mods, Charge, Theo Mass, P-value, NIST score\\n"
    f'{position},{title},aGCTLmWNHFYK,1e-08,{mass},0,BL_ORD_ID:0,1,12,p0,'
    f'"{names[1]}:6 ,{names[2]}:1",2,{mass},1e-11,0\\n'
)
"""
PLAYS = {
    "sage-cli": ("sage", "sage 0.14.7", SAGE),
    "msgfplus": ("msgf_plus", "MS-GF+ Release (v2024.03.26) (26 March 2024)", MSGF),
    "omssa": ("omssacl", "omssacl: 2.1.9", OMSSA),
}


@pytest.fixture
def play(tmp_path, monkeypatch):
    """Searches with a link to the stand-in first on the PATH, as in a conda environment."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    makeblastdb = "import sys; print('-blastdb_version'); open('db', 'w').write(' '.join(sys.argv))"
    stand_in(tmp_path / "makeblastdb", makeblastdb)

    share = tmp_path / "share"
    share.mkdir()
    (share / "mods.xml").touch()

    def run(name, settings=SETTINGS, program=None, stated=None, **keywords):
        usual, banner, answer = PLAYS[name]
        link = tmp_path / (program or usual)
        link.symlink_to(stand_in(share / link.name, PREAMBLE.format(banner=banner) + answer))
        spectra = make_spectra(["GWHNTLAYFDK", PEPTIDE, "FGAYVSTHK"], stated=stated)
        table, _ = search(tmp_path, name, spectra, DATABASE, settings, threads=3, **keywords)
        return table, json.loads((tmp_path / "given.json").read_text())

    return run


def flags(words):
    return dict(zip(words[::2], words[1::2], strict=True))


@pytest.mark.parametrize(
    ("name", "version", "score"),
    [("sage-cli", "0.14.7", 41.5), ("msgfplus", "2024.03.26", 15), ("omssa", "2.1.9", 8)],
)
def test_the_match_comes_back_in_our_terms(play, name, version, score):
    table, _ = play(name)
    row = table.frame[["spectrum", "charge", "peptide", "proteins", "score"]].to_numpy().tolist()
    assert row == [["id 1", 2, PEPTIDE, "sp|P1|ONE", score]]
    assert (table.origin.engine, table.origin.version) == (name, version)
    assert table.origin.delta in table.features
    assert not {"spectrum_q", "posterior_error", "sage_discriminant_score"} & set(table.features)


def test_sages_configuration(play):
    _, given = play("sage-cli", SETTINGS | {"enzyme": "trypsin/P", "isotope_errors": "-1,0,2"})
    assert "--disable-telemetry-i-dont-want-to-improve-sage" in given["words"]
    assert given["threads"] == "3"
    config = json.loads(given["files"]["sage.json"])
    database = config["database"]
    assert database["generate_decoys"] is False
    assert database["decoy_tag"] not in given["files"][database["fasta"]]
    assert database["enzyme"] == {
        "missed_cleavages": 2,
        "min_len": 7,
        "max_len": 40,
        "cleave_at": "KR",
        "restrict": None,
        "c_terminal": True,
        "semi_enzymatic": False,
    }
    assert database.get("fragment_min_mz", 150) == 0 and database["fragment_max_mz"] > 10_000
    assert database["static_mods"] == {"C": pytest.approx(57.021464)}
    assert database["variable_mods"] == {
        "M": [pytest.approx(15.994915)],
        "[": [pytest.approx(42.010565)],
    }
    assert config["precursor_tol"] == {"ppm": [-10, 10]}
    assert config["fragment_tol"] == {"da": [-0.02, 0.02]}
    assert config["isotope_errors"] == [-1, 2] and config["min_matched_peaks"] == 1


@pytest.mark.parametrize(
    ("tolerance", "expected"), [("20 ppm", [True, None]), ("0.5 Da", [False, 2])]
)
def test_sages_fragments_follow_the_resolution(play, tolerance, expected):
    _, given = play("sage-cli", SETTINGS | {"fragment_tolerance": tolerance})
    config = json.loads(given["files"]["sage.json"])
    assert [config["deisotope"], config["max_fragment_charge"]] == expected


def test_msgfplus_from_a_jar_with_its_flags_and_modifications(play, tmp_path):
    jar = tmp_path / "MSGFPlus.jar"
    jar.touch()
    settings = SETTINGS | {"enzyme": "Glu-C", "specificity": "semi", "fragment_tolerance": "0.5 Da"}
    _, given = play("msgfplus", settings, "java", options={"path": str(jar)}, memory_mb=3000)
    assert given["words"][:3] == ["-Xmx2500M", "-jar", str(jar)]
    expected = {"-tda": "0", "-t": "10ppm", "-ti": "0,1", "-e": "5", "-ntt": "1", "-inst": "0"}
    expected |= {"-maxMissedCleavages": "2", "-minLength": "7", "-thread": "3", "-addFeatures": "1"}
    assert expected.items() <= flags(given["words"][3:]).items()
    assert given["files"]["params/enzymes.txt"].startswith("GluC,DE,C,")
    assert given["files"]["mods.txt"].splitlines() == [
        "NumMods=2",
        "57.021464,C,fix,any,Carbamidomethyl",
        "15.994915,M,opt,any,Oxidation",
        "42.010565,*,opt,Prot-N-term,Acetyl",
    ]


def test_omssas_flags_modifications_and_database(play):
    _, given = play("omssa", SETTINGS | {"enzyme": "Lys-C", "fragment_tolerance": "30 ppm"})
    assert given["words"][-2:] == ["-mnm", "-teppm"]
    chosen = flags(given["words"][:-2])
    expected = {"-e": "5", "-v": "2", "-te": "10.0", "-to": "0.03", "-tem": "4", "-ti": "1"}
    assert (expected | {"-mf": "119", "-mv": "120,121", "-zcc": "1"}).items() <= chosen.items()
    assert float(chosen["-he"]) > 1000
    assert given["files"]["db"].endswith(f"-in {chosen['-d']} -dbtype prot -blastdb_version 4")
    specifications = [
        [each.findtext(f".//{{*}}{tag}") for tag in ("MSMod", "MSModType", "MSModSpec_residues_E")]
        for each in ElementTree.fromstring(given["files"]["usermods.xml"])
    ]
    assert specifications == [["119", "0", "C"], ["120", "0", "M"], ["121", "1", None]]


def test_the_engines_own_parameters_reach_its_command(play):
    extra = {"-protocol": 4, "INST": 1, "note": "a b; $(c)"}
    given = flags(play("msgfplus", options={"extra": extra})[1]["words"])
    assert (given["-protocol"], given["-inst"], given["-note"]) == ("4", "1", "a b; $(c)")
    assert "-INST" not in given
    words = play("omssa", options={"extra": {"hs": 9, "umm": True, "ni": False}})[1]["words"]
    assert flags(words[:-3])["-hs"] == "9" and words[-3:] == ["-umm", "-mnm", "-teppm"]
    extra = {"database": {"min_ion_index": 1}, "deisotope": "false"}
    config = json.loads(play("sage-cli", options={"extra": extra})[1]["files"]["sage.json"])
    assert (config["database"]["min_ion_index"], config["deisotope"]) == (1, False)


def test_an_enzyme_that_msgfplus_lacks_is_defined_for_it(play):
    _, given = play("msgfplus", SETTINGS | {"enzyme": "[X]|[G]", "missed_cleavages": 3})
    assert flags(given["words"])["-e"] == "5"
    assert given["files"]["params/enzymes.txt"].startswith("GluC,G,N,")


def test_a_charge_of_two_digits_is_kept_from_the_sage_program(play):
    table, given = play("sage-cli", stated=["12", "2", "9"])
    assert table.frame["spectrum"].tolist() == ["id 1"]
    assert given["files"]["spectra.mgf"].count("BEGIN IONS") == 2


def test_a_wrapper_of_msgfplus_gets_only_its_flags(play, monkeypatch):
    monkeypatch.setenv("_JAVA_OPTIONS", "-Xss4m")
    _, given = play("msgfplus", program="msgfplus", memory_mb=3000)
    assert given["words"][0] == "-s" and given["java"] == "-Xss4m -Xmx2500M"


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("msgfplus", {"ions": "c,z"}, {"-m": "2", "-inst": "1"}),
        ("msgfplus", {"ions": "c,z", "fragment_tolerance": "0.5 Da"}, {"-m": "2", "-inst": "0"}),
        ("omssa", {"ions": "c,z"}, {"-i": "2,5"}),
        ("omssa", {}, {"-i": "1,4"}),
    ],
)
def test_the_ions_reach_the_engine(play, name, settings, expected):
    words = play(name, SETTINGS | settings)[1]["words"]
    assert {flag: words[words.index(flag) + 1] for flag in expected} == expected


def test_msgfplus_environment_keeps_its_python_from_snakemake(tmp_path):
    """Bioconda's wrapper asks for `python`, and seeks the jar beside its own real path."""
    folder, share = tmp_path / "an env/bin", tmp_path / "an env/share"
    folder.mkdir(parents=True), share.mkdir()
    (share / "msgf_plus.py").write_text(
        "#!/usr/bin/env python\nimport os, sys\n"
        "print(os.path.dirname(os.path.realpath(sys.argv[0])), sys.argv[1:])"
    )
    (folder / "msgf_plus").symlink_to(share / "msgf_plus.py")
    for name in "python", "python3":
        (folder / name).symlink_to(sys.executable)
    script = ROOT / "envs/msgfplus.post-deploy.sh"
    subprocess.run(["sh", script], env=os.environ | {"CONDA_PREFIX": folder.parent}, check=True)
    assert not PythonScript._is_python_env(
        SimpleNamespace(conda_env=folder.parent, conda_base_path=tmp_path)
    )
    said = subprocess.check_output([folder / "msgf_plus", "-s", "a b"], env={}, text=True)
    assert said == f"{share} ['-s', 'a b']\n"


@pytest.mark.parametrize(("version", "most"), [("2023.01 rev. 2", 63), ("2024.01 rev. 0", 50)])
def test_comets_longest_peptide_follows_its_version(tmp_path, version, most):
    path = stand_in(tmp_path / "comet", f"""print(' Comet version "{version} (f00df0c)"')""")

    def planned(length):
        options = {"comet": {"path": path}}
        settings = Settings(
            out=tmp_path, engines="comet", engine_options=options, search={"max_length": length}
        )
        return Searches(settings, [Run.alone("a", tmp_path / "a.mgf")], Notes(), conda=False)

    assert planned(most).versions == {"comet": version}
    with pytest.raises(DecoyflowError, match=f"max_length above {most}"):
        planned(most + 1).versions  # noqa: B018
