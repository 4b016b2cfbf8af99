"""An engine's own parameters, in the engines as they run."""

from xml.etree import ElementTree

import pytest
from pydantic import ValidationError

from decoyflow.config.engines import EngineOptions
from decoyflow.config.loading import assignment_layers, resolve
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.base import Task
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.engines.cases import make_database, make_spectra, search, winners

PEPTIDES = ["QTAYLGWNSFVR", "GWHNTLDFGAYVSTHWLEYK"]
DATABASE = make_database({"P": "".join(PEPTIDES)}, {})


def best(folder, engine, extra):
    spectra = make_spectra(PEPTIDES)
    table, notes = search(folder, engine, spectra, DATABASE, options={"extra": extra})
    assert ("engine-extra" in notes.codes()) == bool(extra)
    assert all(str(value) in table.origin.extra for value in extra.values())
    return winners(table)


@pytest.mark.parametrize(
    ("name", "extra", "kept"),
    [
        ("sage", {"min_matched_peaks": "25"}, PEPTIDES[1:]),
        ("sage", {"min_peaks": 30}, PEPTIDES[1:]),
        ("sage", {"database.peptide_max_mass": 2000, "bucket_size": 1000}, PEPTIDES[:1]),
        ("comet", {"digest_mass_range": "600 2000", "use_A_ions": True}, PEPTIDES[:1]),
        ("xtandem", {"scoring, minimum ion count": 25, "scoring, a ions": False}, PEPTIDES[1:]),
    ],
)
def test_a_parameter_replaces_ours(tmp_path, installed, name, extra, kept):
    assert best(tmp_path, installed(name), extra)["peptide"].tolist() == kept


@pytest.mark.parametrize(
    ("name", "key"),
    [("sage", "max_peeks"), ("comet", "minimum_peeks"), ("xtandem", "spectrum, total peeks")],
)
def test_a_misspelt_parameter_is_an_error(tmp_path, installed, name, key):
    with pytest.raises(DecoyflowError, match=f"engine_options.{name}.extra: .*'{key}'"):
        best(tmp_path, installed(name), {key: 30})


@pytest.mark.parametrize(
    ("name", "key", "value", "fault"),
    [
        ("sage", "generate_decoys", True, "decoyflow makes the decoys"),
        ("sage-cli", "database", {"decoy_tag": "p1"}, "decoyflow makes the decoys"),
        ("sage-cli", "telemetry", True, "report its use"),
        ("sage", "max_peaks", "many", "max_peaks .*integer"),
        ("comet", "Decoy_Search", 1, "decoyflow makes the decoys"),
        ("comet", "clip_nterm_methionine", 1, "settings"),
        ("comet", "minimum_peaks = 1 #", 1, "is no parameter"),
        ("comet", "minimum_peaks", "1 # x", "as one value"),
        ("xtandem", "refine", True, "ruin the count"),
        ("xtandem", "scoring, include reverse", True, "decoyflow makes the decoys"),
        ("xtandem", "list path, default parameters", "x.xml", "reads and writes"),
        ("xtandem", 'spectrum, a"><', 1, "is no parameter"),
        ("msgfplus", "-TDA", 1, "decoyflow makes the decoys"),
        ("msgfplus", "protocol", "-tda", "as one value"),
        ("omssa", "is", 0.1, "ruin the count"),
        ("builtin", "speed", 1, "takes none"),
    ],
)
def test_what_would_undo_ours_is_refused(name, key, value, fault):
    with pytest.raises(DecoyflowError, match=f"engine_options.{name}.extra: .*{fault}"):
        get_engine(name, EngineOptions(extra={key: value})).check(SearchSettings(), Notes())


@pytest.mark.parametrize(
    "options",
    [
        {"extra": {"minimum_peaks": "1\ndecoy_search = 1"}},
        {"extra": {"minimum_peaks": [1, 2]}},
        {"extra": "minimum_peaks = 1"},
        {"extra": {"a": 1}, "command": ["x"]},
    ],
)
def test_what_is_no_list_of_parameters(options):
    with pytest.raises(ValidationError):
        EngineOptions(**options)


def test_a_value_stays_text_in_xtandems_file(tmp_path, installed):
    text = r'</note><note label="refine">yes & {fasta} \1 é'
    layers = assignment_layers([f"engine_options.xtandem.extra.scoring, algorithm={text}"])
    engine = get_engine(installed("xtandem"), resolve(layers).engine_options["xtandem"])
    engine.prepare(Task(SearchSettings(), tmp_path / "a.fasta", tmp_path, 1, 500, Notes()))
    given = [(n.get("label"), n.text) for n in ElementTree.parse(tmp_path / "input.xml").getroot()]
    assert given[-1] == ("scoring, algorithm", text) and dict(given)["refine"] == "no"
