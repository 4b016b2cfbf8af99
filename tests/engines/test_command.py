"""Engines defined by a command, and the ways in which a program can fail."""

import pandas as pd
import pytest

from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.engines.cases import (
    make_database,
    make_spectra,
    random_proteins,
    search,
    stand_in,
    winners,
)

PEPTIDES = ["QTAYLGWNSFVR", "AGC[Carbamidomethyl]TLM[Oxidation]WNHFYK"]
DATABASE = make_database({"P": "QTAYLGWNSFVRAGCTLMWNHFYK"} | random_proteins(3))
COMET_PARAMETERS = """# comet_version 2019.01 rev. 5
database_name = {fasta}
num_threads = {threads}
peptide_mass_tolerance = {precursor_width}
peptide_mass_units = 2
isotope_error = {max_isotope_error}
search_enzyme_number = 1
num_enzyme_termini = {enzyme_termini}
allowed_missed_cleavage = {missed_cleavages}
add_C_cysteine = 57.021464
variable_mod01 = 15.994915 M 0 2 -1 0 0 0.0
fragment_bin_tol = {fragment_width}
fragment_bin_offset = 0.0
theoretical_fragment_ions = 0
output_pepxmlfile = 1
output_percolatorfile = 1
[COMET_ENZYME_INFO]
0. No_enzyme 0 - -
1. Enzyme {cleave_after} {cleave_at} {cleave_unless}

"""
# Writes one row for each spectrum; a test's own lines may then spoil `rows`.
TABLE_WRITER = """
import re, sys
scans = re.findall("SCANS=(.*)", open(sys.argv[1]).read())
rows = [[scan, "2", "QTAYLGWNSFVR", "p0", "0.25"] for scan in scans]
print("working hard")
{spoil}
with open(sys.argv[3], "w") as out:
    out.writelines(",".join(row) + "\\n" for row in [["id", "z", "pep", "prot", "cost"], *rows])
"""
COLUMNS = {"spectrum": "id", "charge": "z", "peptide": "pep", "proteins": "prot"}


def run_table_writer(folder, spoil="", peptides=PEPTIDES[:1] * 100, words=(), **options):
    program = stand_in(folder / "engine", TABLE_WRITER.format(spoil=spoil))
    command = [program, "{spectra}", "{fasta}", "{output}", *words]
    own = {"command": command, "columns": COLUMNS, "score": "cost", "lower_is_better": True}
    database = make_database({"P": "QTAYLGWNSFVR"}, {})
    return search(folder, "mine", make_spectra(peptides), database, options=own | options)


@pytest.mark.parametrize("output", ["result.pep.xml", "result.pin"])
def test_comet_through_a_command_agrees_with_the_built_in(tmp_path, installed, output):
    comet = get_engine(installed("comet")).program
    template = tmp_path / "my comet.params"
    template.write_text(COMET_PARAMETERS)
    options = {
        "command": [comet, "-P{parameters}", "-N{output_stem}", "{spectra}"],
        "parameters": template,
        "output": output,
        "score": "xcorr",
    }
    spectra = make_spectra(PEPTIDES)
    table, notes = search(tmp_path, "my-comet", spectra, DATABASE, options=options)
    ours, built_in = winners(table), winners(search(tmp_path, "comet", spectra, DATABASE)[0])
    same = ["spectrum", "charge", "peptide", "proteins", "exp_mass", "rt_seconds"]
    assert ours["peptide"].tolist() == PEPTIDES and table.origin.engine == "my-comet"
    pd.testing.assert_frame_equal(*(f[same].reset_index(drop=True) for f in (ours, built_in)))
    assert ours["score"].tolist() == pytest.approx(built_in["xcorr"].tolist(), abs=0.002)
    assert any("do not use fixed_modifications, variable_mod" in note.message for note in notes)


def test_a_plain_table_and_arguments_that_no_shell_reads(tmp_path):
    words = ["$HOME; echo *", "{{fasta}} {P}", "{precursor_tolerance}", "{variable_masses}"]
    expected = ["$HOME; echo *", "{fasta} {P}", "10 ppm", "15.994915@M"]
    table, _ = run_table_writer(tmp_path, f"assert sys.argv[4:] == {expected}", words=words)
    assert table.frame["spectrum"].tolist() == [f"id {n}" for n in range(100)]
    assert set(table.frame["score"]) == {-0.25}


@pytest.mark.parametrize("searched", ["AGCTLMWNHFYK", "AGC[Carbamidomethyl]TLMWNHFYK"])
def test_an_unlisted_fixed_modification_is_added_only_if_the_precursor_has_it(tmp_path, searched):
    table, _ = run_table_writer(tmp_path, "rows[0][2] = 'AGCTLMWNHFYK'", [searched])
    assert table.frame["peptide"].tolist() == [searched]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        ("sys.exit('out of luck')", r"mine exited with code 1.*\| out of luck"),
        ("sys.exit(0)", r"did not write result.out.*\| working hard"),
        ("del rows[60:]", "breaks off after spectrum 60 of 100"),
        ("rows[5][0] = '101'", "spectrum '101' that it was not given"),
        ("rows[5][1] = '3'", "another charge or precursor"),
        ("rows[5][3] = 'rev_p0'", "protein 'rev_p0'.*own decoys"),
        ("rows[5][3] = 'p1'", "protein 'p1'"),
    ],
)
def test_a_failure_is_named_and_leaves_nothing(tmp_path, spoil, message):
    with pytest.raises(DecoyflowError, match=f"(?s)Run run: .*{message}"):
        run_table_writer(tmp_path, spoil)
    assert not any((tmp_path / "work").iterdir())


def test_sparse_matches_are_no_failure(tmp_path):
    assert len(run_table_writer(tmp_path, "rows = rows[:90:9]")[0].frame) == 10


def test_a_result_without_a_known_score_is_refused(tmp_path):
    with pytest.raises(DecoyflowError, match=r"(?s)score.*cost"):
        run_table_writer(tmp_path, score=None, lower_is_better=False)


def test_a_result_without_proteins_is_refused(tmp_path):
    with pytest.raises(DecoyflowError, match="protein"):
        run_table_writer(tmp_path, columns={"spectrum": "id", "peptide": "pep"})


@pytest.mark.parametrize(("name", "drop"), [("comet", 1), ("comet", 3), ("xtandem", 3)])
def test_spectra_that_an_engine_skips_are_noticed(tmp_path, installed, name, drop):
    wrapper = f"""
import os, sys
if os.path.exists("spectra.mgf"):
    blocks = open("spectra.mgf").read().split("END IONS\\n")
    open("spectra.mgf", "w").write("END IONS\\n".join(blocks[{drop}:]))
os.execv({get_engine(installed(name)).program!r}, sys.argv)
"""
    options = {"path": stand_in(tmp_path / "wrapper", wrapper)}
    spectra = make_spectra(PEPTIDES * 2)
    if drop == 3:
        with pytest.raises(DecoyflowError, match="read only 1 of the 4 spectra"):
            search(tmp_path, name, spectra, DATABASE, options=options)
    else:
        assert (
            "search-incomplete"
            in search(tmp_path, name, spectra, DATABASE, options=options)[1].codes()
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": ["x", "{spectra}", "{fasta}", "{ouptut}"]}, "Did you mean 'output'"),
        ({"command": ["x", "{spectra}", "{output}"]}, "never uses {fasta}"),
        ({"command": ["x", "{spectra}", "{fasta}"]}, "where the result goes"),
        ({"command": ["x", "{spectra}{fasta}{output}{parameters}"]}, "needs both"),
        ({"command": ["x"], "format": "pepxlm"}, "Did you mean 'pepxml'"),
        ({"command": ["x"], "columns": {"spectrum": "a"}}, r"mine\.columns\.peptide"),
    ],
)
def test_a_faulty_definition_is_refused_before_the_search(options, message):
    with pytest.raises(DecoyflowError, match=message):
        get_engine("mine", EngineOptions(**options)).check(SearchSettings(), Notes())


def test_the_version_follows_the_program_and_its_template(tmp_path):
    template, program = tmp_path / "template", tmp_path / "engine"
    engine = get_engine("mine", EngineOptions(command=[str(program)], parameters=template))
    versions = set()
    for source, text in ("a", "a"), ("a", "b"), ("b", "b"), ("b", "b"):
        stand_in(program, source)
        template.write_text(text)
        versions.add(engine.version())
    assert len(versions) == 3
