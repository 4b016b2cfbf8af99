"""Whatever happened in a results folder before, a run ends with the tables of a new one."""

import os
import random
import shutil

import pytest

from decoyflow.config.engines import EngineOptions
from tests.cluster.results import finished, log_of
from tests.helpers import decoyflow, jobs_in, listing, pin_of, refused, shell, summary
from tests.workflow.cases import copy_anew, tables

QUICK = ("--method", "tdc", "--no-compare", "--no-report")
BYSTANDERS = (
    *("notes.txt", "report.html", "plots/figure1.png", "exports/results.mzid", "logs/mine.log"),
    *("work/spectra/mine.parquet", "variants/mine.tsv", "databases/mine/reversed.fasta"),
)


def plant(out, names):
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(name)


def replace_unseen(file, seed):
    """Other content, of the same size and with an older time."""
    found = file.stat()
    pin_of(file, 300, seed)
    assert file.stat().st_size == found.st_size
    os.utime(file, ns=(found.st_atime_ns, found.st_mtime_ns - 10**12))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A folder with a.pin and, among a user's files, its results; and a copy of that folder."""
    home = tmp_path_factory.mktemp("first")
    plant(out := home / "out", BYSTANDERS)
    decoyflow("run", "--results", pin_of(home / "a.pin", 300), *QUICK, "--cores", "2", "--out", out)
    decoyflow("fdr", home / "a.pin", *QUICK, "--out", new := tmp_path_factory.mktemp("new"))
    assert tables(out) == tables(new) and summary(out)["inputs"] == summary(new)["inputs"]
    return home, shutil.copytree(home, tmp_path_factory.mktemp("kept") / "copy", symlinks=True)


@pytest.fixture
def home(first_run):
    """That folder, in its place and with its times, as the run left it."""
    home, kept = first_run
    shutil.rmtree(home)
    return shutil.copytree(kept, home, symlinks=True)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DECOYFLOW_SEQUENCES", 2))))
def test_any_sequence_ends_with_the_tables_of_a_new_folder(home, tmp_path, seed):
    chance, out = random.Random(seed), home / "out"
    pins = [home / "a.pin", pin_of(home / "b.pin", 300, 1)]
    edits = []

    def analyse(command):
        pin, level = chance.choice([pins[0], *pins]), chance.choice(["1%", "1%", "5%"])
        words = (pin, *QUICK, "--fdr", level)
        decoyflow(*command, *words, "--out", out)
        shutil.rmtree(tmp_path / "new", ignore_errors=True)
        decoyflow("fdr", *words, "--out", tmp_path / "new")
        assert tables(out) == tables(tmp_path / "new")
        assert summary(out)["inputs"] == summary(tmp_path / "new")["inputs"]

    steps = ["run", "run", "fdr", "fdr", "edit", "edit", "delete", "delete", "replace", "copy"]
    chance.shuffle(steps)
    for number, step in enumerate([*steps, "run"]):
        ours = [name for name in sorted(listing(out)) if name not in BYSTANDERS]
        ours = [name for name in ours if name.endswith(".tsv") and name[:4] not in ("logs", "edit")]
        if step in ("run", "fdr"):
            analyse(("run", "--cores", "2", "--results") if step == "run" else ("fdr",))
        elif step == "edit":
            file = out / chance.choice(ours)
            file.write_text(f"edit {number}")
            edits.append((file.relative_to(out), f"edit {number}"))
        elif step == "delete":
            name = chance.choice([*ours, "summary.json", "work", "work/models"])
            edits = [edit for edit in edits if str(edit[0]) != name]
            (out / name).unlink() if (out / name).is_file() else shutil.rmtree(out / name, True)
            plant(out, [mine for mine in BYSTANDERS if mine.startswith(f"{name}/")])
        elif step == "replace":
            replace_unseen(pins[0], 10 + number)
        else:
            out = copy_anew(out, tmp_path / f"copy{number}", chance)
    assert [(out / name).read_text() for name in BYSTANDERS] == list(BYSTANDERS)
    for name, text in dict(edits).items():
        assert text in [file.read_text() for file in out.glob(f"edited/*/{name}")]


def test_each_way_for_tables_to_go_stale(home, tmp_path):
    a, b, out = home / "a.pin", pin_of(home / "b.pin", 400), home / "out"
    words = ("run", "--results", a, *QUICK, "--cores", "2", "--out", out)
    right = tables(out)
    decoyflow("fdr", b, *QUICK, "--out", out)
    decoyflow(*words)
    assert tables(out) == right
    (out / "peptides.tsv").unlink()
    decoyflow(*words)
    assert tables(out) == right and set(finished(log_of(out))) == {"publish"}
    replace_unseen(a, 5)
    decoyflow(*words, "--", "--until", "read_results")
    shutil.rmtree(out / "work")
    decoyflow(*words)
    decoyflow("fdr", a, *QUICK, "--out", tmp_path / "new")
    assert tables(out) == tables(tmp_path / "new") != right


def test_the_users_figures_survive_the_report_and_their_report_stops_it(tmp_path, capsys):
    words = ("run", "--results", pin_of(tmp_path / "a.pin", 300), *QUICK[:3], "--out", tmp_path)
    for name in ("report.html", "plots/scores.svg", "logs/publish.log", "variants/given/mine"):
        plant(tmp_path, [name])
        assert f"{tmp_path / name}: decoyflow did not write" in refused(capsys, *words)
        assert (tmp_path / name).read_text() == name and not (tmp_path / "work").exists()
        (tmp_path / name).unlink()
    plant(tmp_path, ["plots/figure1.png"])
    decoyflow(*words)
    assert (tmp_path / "plots/scores.svg").exists()
    (tmp_path / "plots/scores.svg").write_text("edited")
    decoyflow(*words, "--fdr", "5%")
    assert [file.read_text() for file in tmp_path.glob("edited/*/plots/*")] == ["edited"]
    config = (tmp_path / "decoyflow.config.yaml").read_bytes()
    capsys.readouterr()
    decoyflow(*words, "--", "-np")
    assert "Accepted at" not in capsys.readouterr().out
    assert (tmp_path / "decoyflow.config.yaml").read_bytes() == config
    # Without its receipts and logs, the folder is still told from the user's files.
    shutil.rmtree(tmp_path / ".decoyflow")
    shutil.rmtree(tmp_path / "logs")
    assert "draw_report" in jobs_in(shell(*words, "--dry-run").stdout)
    decoyflow(*words, "--no-report")
    assert [file.name for file in (tmp_path / "plots").iterdir()] == ["figure1.png"]
    assert not (tmp_path / "report.html").exists()
    given = ("--results", tmp_path / "psms.tsv", "--out", tmp_path)
    assert "is an input" in refused(capsys, "run", *given, *QUICK)


def test_a_search_behind_the_checkpoint_never_leaves_other_tables(small, tmp_path, sage):
    """Snakemake does not look past a checkpoint whose output is missing."""
    out = tmp_path / "out"
    decoyflow("fdr", pin_of(tmp_path / "a.pin", 300), *QUICK, "--out", out)
    words = ("run", "--spectra", small / "simulated_1.mgf", "--fasta", small / "simulated.fasta")
    words += ("--fdr", "10%", *QUICK[2:], "--cores", "2", "--out", out)
    decoyflow(*words)
    assert summary(out)["engine"] == "sage"
    shutil.rmtree(out / "work")
    assert "Nothing to be done" in shell(*words, "--dry-run").stdout
    (out / "psms.tsv").write_text("edited")
    assert "publish" in jobs_in(shell(*words, "--dry-run").stdout)


def test_the_files_of_a_command_are_inputs_of_its_search(tmp_path):
    (script := tmp_path / "engine.py").touch()
    options = EngineOptions(command=["python", str(script), "{spectra}", str(tmp_path), "x" * 300])
    assert options.files == [script]
