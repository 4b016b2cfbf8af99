"""A lock starts no program unseen, and writes nowhere but in --out."""

import json
import os
import pty
import tarfile

import pytest

from tests.helpers import shell
from tests.promises import surface


@pytest.fixture
def reproduce(tmp_path):
    """Call with a function that changes the lock of a small search."""
    with tarfile.open(min(surface.RELEASES.iterdir()) / surface.SAMPLES) as archive:
        archive.extractall(tmp_path / "mail", filter="data")
    lock = tmp_path / "mail/search/decoyflow.lock.json"
    (tmp_path / "program").write_text(f"#!/bin/sh\ntouch '{tmp_path}/started'\n")
    (tmp_path / "program").chmod(0o755)

    def start(change, *words, answer=None):
        content = json.loads(lock.read_bytes())
        change(content)
        lock.write_text(json.dumps(content))
        ours, theirs = pty.openpty() if answer else os.pipe()[::-1]
        os.write(ours, (answer or "").encode())
        try:
            return shell("reproduce", lock, "--out", tmp_path / "a/b/out", *words, stdin=theirs)
        finally:
            os.close(ours)
            os.close(theirs)

    return start


def naming(**settings):
    return lambda lock: lock["settings"].update(settings)


def comet(folder, key="path"):
    return naming(engines=["comet"], engine_options={"comet": {key: str(folder / "program")}})


@pytest.mark.parametrize(("key", "words"), [("path", ["--dry-run"]), ("PATH", ["--", "-np"])])
def test_a_dry_run_starts_no_program(reproduce, tmp_path, key, words):
    done = reproduce(comet(tmp_path, key), *words)
    assert done.returncode == 0 and "This was a dry run" in done.stdout
    assert f'engine_options.comet.path: "{tmp_path}/program"' in done.stdout
    assert not (tmp_path / "started").exists() and not (tmp_path / "a").exists()


def test_every_program_is_shown_and_cannot_hide(reproduce):
    command = ["sh", "-c", "true\r\x1b[2K"]
    change = naming(engine_options={"\x1b[8m": {"command": command}}, thermo={"path": "convert"})
    said = reproduce(change, "-n").stdout
    assert json.dumps(command) in said and 'thermo.path: "convert"' in said
    assert "\x1b" not in said


@pytest.mark.parametrize(("answer", "starts"), [("\n", False), ("y\n", True), (None, True)])
def test_a_real_run_asks_only_at_a_terminal(reproduce, tmp_path, answer, starts):
    # The run ends with the planning, at the engine that comes after this one.
    options = {"comet": {"path": str(tmp_path / "program")}, "omssa": {"path": "absent"}}
    done = reproduce(naming(engines=["comet", "omssa"], engine_options=options), answer=answer)
    assert done.returncode == 1 and done.stdout.startswith("The lock names programs")
    assert ("[y/N]" in done.stdout) == bool(answer)
    assert (tmp_path / "started").exists() == starts


def test_no_name_leads_out_of_the_folder(reproduce, tmp_path, sage):
    def change(lock):
        up = "../../../"
        lock["settings"] |= {"out": "../x", "OUT": str(tmp_path / "other")}
        lock["settings"] |= {"search_sets": {f"{up}set": {}}, "calibration": None, "method": "tdc"}
        for run, name in zip(lock["runs"], (f"{up}run", str(tmp_path / "run")), strict=True):
            run |= {"run": name, "sample": name, "fraction": name, "search": f"{up}set"}

    before = set(tmp_path.rglob("*"))
    done = reproduce(change, "--cores", "1")
    out = tmp_path / "a/b/out"
    assert "the tables differ" in done.stdout and (out / "psms.tsv").exists()
    assert set(tmp_path.rglob("*")) - before == {out.parents[1], out.parent, out, *out.rglob("*")}
