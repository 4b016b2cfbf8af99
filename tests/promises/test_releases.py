"""The two promises, for every release: its names still work, and what it stored still opens.

Only the public surface is used here. If one of these tests fails, mend the code, not the test.
"""

import json
import os
import tarfile

import pandas as pd
import pytest

import decoyflow
from decoyflow.bundle import ROOT
from tests.promises import surface
from tests.promises.surface import start

TABLES = ("psms", "peptides", "proteins")


@pytest.fixture(params=sorted(surface.RELEASES.iterdir()), ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def promised(release):
    return json.loads((release / surface.LIST).read_bytes())


@pytest.fixture
def samples(release, tmp_path):
    """The release's samples, as if it had written them here."""
    with tarfile.open(release / surface.SAMPLES) as archive:
        archive.extractall(tmp_path, filter="data")
    for path, text in surface.text_files(tmp_path):
        if surface.PLACEHOLDER in text and path.parent.name != surface.INPUTS:
            times = path.stat()
            path.write_bytes(text.replace(surface.PLACEHOLDER, str(tmp_path)).encode())
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    return tmp_path


def lost(promised, found):
    """The promised entries that are gone, and what each of the others lacks."""
    if isinstance(promised, list):
        return sorted(set(promised) - set(found))
    gone = {key: lost(promised[key], found[key]) if key in found else "gone" for key in promised}
    return {key: names for key, names in gone.items() if names}


def tables(folder):
    """The headline, as text and as exported."""
    text = [pd.read_csv(folder / f"{name}.tsv", sep="\t") for name in TABLES]
    return text + [pd.read_parquet(folder / f"exports/{name}.parquet") for name in TABLES]


def assert_same(old, new):
    """In the old columns, and as closely as two processors agree."""
    assert len(old) == len(new) > 0
    keys = [key for key in ("run", "spectrum", "peptide", "proteins") if key in old]
    old, new = (t[list(old)].sort_values(keys, ignore_index=True) for t in (old, new))
    pd.testing.assert_frame_equal(old, new, check_dtype=False, rtol=1e-4, atol=1e-6)


def assert_same_tables(old, folder):
    """PEPs were too low in 0.1.0, and only its locks still give them."""
    for before, after in zip(old, tables(folder), strict=True):
        assert_same(before.drop(columns="pep", errors="ignore"), after)


def repeat(samples, promised, sample, out):
    start(samples, *promised["commands"][sample].split(), "--out", out)
    return samples / out


@pytest.mark.parametrize("kind", ["flags", "config_keys", "rules"])
def test_every_name_is_still_there(promised, kind):
    assert promised[kind] and not lost(promised[kind], getattr(surface, kind)())


def test_every_python_call_still_binds(promised):
    found = surface.python_names()
    assert decoyflow.__version__
    for name, arguments in promised["python"].items():
        by_place = [each for each in arguments if not each.startswith("**")]
        assert [each.rstrip("=") for each in found[name][: len(by_place)]] == [
            each.rstrip("=") for each in by_place
        ]
        assert all(each in found[name] or f"{each}=" in found[name] for each in arguments)
        assert all("=" in each or "*" in each for each in set(found[name]) - set(arguments))


def test_every_column_and_key_is_still_written(samples, promised):
    found = surface.outputs(repeat(samples, promised, "everything", "new"))
    assert not lost(promised["outputs"]["everything"], found)


def test_a_search_folder_is_continued_with_its_config_and_calibration(samples, sage):
    out = samples / "search"
    old = tables(out)
    assert old[0]["calibrated_evalue"].notna().all()
    more = ("--exports", "parquet,mztab,mzidentml", "--cores", "1")
    start(samples, "run", "--config", out / "decoyflow.config.yaml", *more)
    assert list(out.glob("exports/*.mzid"))
    assert_same_tables(old, out)


@pytest.mark.parametrize("folder", ["finished", "search"])
def test_fdr_goes_on_in_an_old_folder(samples, promised, folder):
    old = tables(samples / "finished")
    (samples / folder / "psms.tsv").unlink()
    words = ["--no-report"] * (folder == "search")
    start(samples, *promised["commands"]["finished"].split(), *words, "--out", folder)
    assert_same_tables(old, samples / folder)


@pytest.mark.parametrize("sample", ["search", "finished"])
def test_a_lock_is_reproduced(samples, promised, sample, request):
    if sample == "search":
        request.getfixturevalue("sage")
    lock = f"{sample}/decoyflow.lock.json"
    said = start(samples, "reproduce", lock, "--out", "again", "--cores", "1")
    assert "Reproduced: the tables agree" in said
    if sample == "search":
        assert not lost(promised["outputs"][sample], surface.outputs(samples / "again"))


def test_stored_models_and_work_tables_give_the_same_results(samples, sage):
    """One run starts again from its spectra and matches, the other from its candidates."""
    out = samples / "search"
    old, (models,) = tables(out), out.glob("work/models/*.json")
    fitted = models.stat().st_mtime_ns
    assert json.loads((out / "summary.json").read_bytes())["method"] == "rescore"
    (record,) = out.glob("work/candidates/*/liver.record.json")
    record.unlink()
    (out / "psms.tsv").unlink()
    # In two steps, since with a checkpoint Snakemake also runs what follows an allowed rule.
    for target, rules in (
        (record.relative_to(out), ["add_evidence"]),
        ("all", ["pick_winners", "estimate_error", "publish", "all"]),
    ):
        start(
            out,
            *(target, "--snakefile", ROOT / "workflow/Snakefile", "--cores", "1"),
            *("--configfile", "decoyflow.config.yaml", "--rerun-triggers", "mtime"),
            *("--forcerun", rules[0], "--allowed-rules", *rules),
            module="snakemake",
        )
    assert record.exists() and models.stat().st_mtime_ns == fitted
    assert_same_tables(old, out)


@pytest.mark.parametrize("name", ["converted.parquet", "converted.tsv", "finished/psms.tsv"])
def test_a_stored_table_is_read_whole(samples, name):
    path = samples / name
    stored = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, sep="\t")
    matches = decoyflow.read_psms(path)
    columns = ["run", "spectrum", "charge", "peptide", "sequence", "proteins", "is_decoy", "score"]
    columns += ["deltCn"] * name.startswith("converted")
    assert_same(stored[columns].astype({"spectrum": "str"}), matches)
    results = decoyflow.estimate_fdr(matches, method="tdc", fdr=0.05, seed=3)
    summary = json.loads((samples / "finished/summary.json").read_bytes())
    assert results.summary["accepted"] == summary["accepted"]


@pytest.mark.parametrize("sample", ["converted.parquet", "converted.tsv"])
def test_convert_still_writes_every_column(samples, promised, sample):
    (samples / sample).unlink()
    found = surface.outputs(repeat(samples, promised, sample, sample))
    assert not lost(promised["outputs"][sample], found)
