"""What the planner asks of engines before any search."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from pydantic import ValidationError

from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.choice import ENGINES, get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from tests.engines.cases import stand_in


def test_planning_loads_no_table_library():
    script = """
import sys
from decoyflow.engines.shared.choice import ENGINES, get_engine
from decoyflow.io.notes import Notes
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
own = EngineOptions(command=["x", "{spectra}", "{fasta}", "{output}"], format="pin")
for engine in [*map(get_engine, ENGINES), get_engine("own", own)]:
    engine.check(SearchSettings(), Notes()), engine.memory_mb(1, SearchSettings()), engine.modules
print({"numpy", "pandas", "pyarrow"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("name", ENGINES)
def test_an_engines_files_exist(name):
    engine = get_engine(name)
    assert f"decoyflow.engines.{name.replace('-', '_')}" in {
        module.removesuffix(".engine") for module in engine.modules
    }
    if name not in ("sage", "builtin"):
        assert "=" in yaml.safe_load(Path(engine.conda_env).read_text())["dependencies"][0]


@pytest.mark.parametrize("name", list(ENGINES)[2:])
def test_a_missing_program_says_how_to_get_it(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DecoyflowError, match=rf"not found.*https://.*engine_options\.{name}\.path"):
        get_engine(name).version()


def test_without_the_wheel_the_other_engines_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sagepy_connector", None)
    with pytest.raises(DecoyflowError, match=r"decoyflow\[sage\]") as caught:
        get_engine("sage").version()
    assert all(name in str(caught.value) for name in ENGINES)


def test_another_program_of_the_same_name_is_not_taken_for_the_engine(tmp_path):
    path = stand_in(tmp_path / "sage", "print('SageMath version 10.2')")
    with pytest.raises(DecoyflowError, match="SageMath"):
        get_engine("sage-cli", EngineOptions(path=path)).version()


def test_names():
    with pytest.raises(DecoyflowError, match="Did you mean 'comet'"):
        get_engine("commet")
    with pytest.raises(DecoyflowError, match="built in"):
        get_engine("comet", EngineOptions(command=["x"]))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("sage", {"fixed_modifications": ["C+57", "C+46"]}, "claim the same site"),
        ("sage", {"variable_modifications": ["Carbamidomethyl (C)"]}, "both fixed and variable"),
        ("comet", {"missed_cleavages": 6}, "5 missed cleavages"),
        ("comet", {"max_length": 64}, "max_length"),
        ("comet", {"isotope_errors": "-1,0"}, "isotope errors"),
        ("comet", {"charges": "2,10"}, "charges above 9"),
        ("comet", {"variable_modifications": [f"K+{n}.5" for n in range(10)]}, "more than 9"),
        ("xtandem", {"isotope_errors": "0,3"}, "isotope errors"),
        ("xtandem", {"variable_modifications": ["Methyl (K)", "Acetyl (K)"]}, "one site"),
        ("xtandem", {"fixed_modifications": ["Acetyl (Protein N-term)"]}, "as a fixed"),
        ("xtandem", {"variable_modifications": ["Amidated (Protein C-term)"]}, "as a variable"),
        ("omssa", {"enzyme": "Lys-C", "specificity": "semi"}, "semi-specific Lys-C"),
        ("omssa", {"variable_modifications": ["Methylthio (C)"]}, "site of the fixed"),
    ],
)
def test_what_an_engine_cannot_do_is_refused(name, settings, message):
    with pytest.raises(DecoyflowError, match=message):
        get_engine(name).check(SearchSettings(**settings), Notes())


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("sage", {"isotope_errors": "0,2"}, "isotope errors [1] are tried too"),
        ("comet", {"fragment_tolerance": "0.5 Da"}, "bins of 1.0005 Da"),
        ("comet", {"matches_per_spectrum": 500}, "at most 100"),
        ("xtandem", {}, "limits on length"),
        ("xtandem", {}, "only the best match"),
        ("msgfplus", {}, "trypsin also cuts next to P"),
        ("omssa", {"fragment_tolerance": "20 ppm"}, "becomes 0.02 Da"),
    ],
)
def test_a_mapping_is_stated(name, settings, message):
    notes = Notes()
    get_engine(name).check(SearchSettings(**settings), notes)
    assert any(message in note.message for note in notes)


def test_paths_follow_the_config_file_and_bare_names_the_path(tmp_path):
    def options(**values):
        return EngineOptions.model_validate(values, context={"folder": tmp_path})

    assert options(path="./comet").path == str(tmp_path / "comet")
    assert options(path="comet").path == "comet"
    assert options(command=["bin/x", "a/b", 3]).command == (str(tmp_path / "bin/x"), "a/b", "3")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"command": "x {fasta} > out"}, "list of words"),
        ({"format": "pin"}, "only to an engine defined by a command"),
        ({"command": ["x"], "path": "y"}, "Keep one"),
        ({"command": ["x"], "output": "../x"}, "output"),
    ],
)
def test_faulty_options(values, message):
    with pytest.raises(ValidationError, match=message):
        EngineOptions(**values)
