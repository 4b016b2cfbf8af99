"""From an accession to tables, and from the lock file to the same tables."""

import json
import re
import shutil

from decoyflow.demo.experiment import write_demo
from decoyflow.sources.contaminants import usual_accessions
from tests.helpers import jobs_in, shell, summary, table
from tests.sources.cases import THERMO, mzml_of
from tests.sources.server import ACCESSION, PROTEOME

TABLES = ("psms.tsv", "peptides.tsv", "proteins.tsv")
SDRF = """\
source name\tcomment[data file]\tcomment[fraction identifier]\tcomment[precursor mass tolerance]
liver\tone {1}.raw\t1\t15 ppm
liver\ttwo.raw\t2\t20 ppm
"""


def test_a_project_is_reanalysed_through_faults_and_reproduced(
    archive, converter, tmp_path, monkeypatch, sage
):
    write_demo(tmp_path / "made", seed=5, runs=2, spectra=500, proteins=100)
    one = (tmp_path / "made/simulated_1.mgf").read_bytes()
    for number in range(205):
        archive.add(f"notes_{number}.txt", category="OTHER")
    archive.add("one {1}.mgf", one)
    archive.add("two.raw", THERMO + mzml_of(tmp_path / "made/simulated_2.mgf"), "RAW")
    archive.proteins = re.findall(r">[^>]*", (tmp_path / "made/simulated.fasta").read_text())
    for number, name in enumerate(usual_accessions()):
        sequence = "MWHHEK" + "".join("ACDEFGHMNQ"[int(d)] for d in f"{number:02}") + "WWYYTR"
        archive.by_accession[name] = f">sp|{name}|C_{number}\n{sequence}\n"
    archive.faults = {"/files": [None, 503], ".mgf": [503, "cut"], ".raw": ["corrupt"]}
    archive.faults["/stream"] = [429]
    (tmp_path / "design.sdrf.tsv").write_text(SDRF)
    out = tmp_path / "first"
    words = ["run", "--pride", ACCESSION, "--sdrf", tmp_path / "design.sdrf.tsv", "--out", out]
    words += ["--fasta", PROTEOME, "--set", f"thermo.path={converter}"]
    words += ["--no-report", "--no-compare", "--decoys-per-target", "1", "--cores", "2"]

    dry = shell(*words, "--dry-run")
    assert dry.returncode == 0 and f"one {{1}}.mgf  {len(one) / 1000:.1f} kB" in dry.stdout
    rules = {rule for rule in jobs_in(dry.stdout) if rule.startswith("download")}
    assert rules == {"download_pride_file", "download_proteome", "download_contaminants"}
    assert all(path.startswith("/pride/") for path, _, _ in archive.requests)
    assert [query["page"] for _, query, _ in archive.requests if query] == ["0", "1", "1", "2"]

    result = shell(*words)
    assert result.returncode == 0, result.stdout
    assert not any(archive.faults.values()) and len(archive.asked(".raw")) == 2
    assert archive.asked(".mgf")[-1]["Range"] == f"bytes={len(one) // 2}-"
    assert set(table(out)["run"]) == {"one {1}", "two"} and summary(out)["accepted"]["psms"] > 300
    assert set(table(out, "peptides")["samples"]) == {"liver"}
    assert summary(out)["databases"][0]["contaminant_proteins"] == len(usual_accessions())
    lock = json.loads((out / "decoyflow.lock.json").read_text())
    by_role = {entry["role"]: entry for entry in lock["inputs"]}
    assert set(by_role) == {"sdrf", "spectra", "converted spectra", "fasta", "contaminants"}
    assert by_role["fasta"]["source"]["release"] == "2031_02" and len(lock["inputs"]) == 6
    assert lock["versions"]["ThermoRawFileParser"] == "1.4.5"
    assert {name: own["accepted"] for name, own in lock["tables"].items()} == {
        f"{level}.tsv": count for level, count in summary(out)["accepted"].items()
    }

    # With the cache cleared, another run has only the lock file.
    (tmp_path / "copied").mkdir()
    copied = shutil.copy(out / "decoyflow.lock.json", tmp_path / "copied")
    shutil.rmtree(tmp_path / "cache")
    requests = len(archive.requests)
    assert "Nothing to be done" in shell(*words).stdout and len(archive.requests) == requests
    (tmp_path / "design.sdrf.tsv").unlink()
    monkeypatch.setenv("DECOYFLOW_CACHE", "another cache")
    again = shell("reproduce", copied, "--out", "second", "--cores", "2", cwd=tmp_path)
    assert (
        again.returncode == 0 and "Reproduced: the tables agree, and are identical" in again.stdout
    ), again.stdout
    for name in TABLES:
        assert (tmp_path / "second" / name).read_bytes() == (out / name).read_bytes()
    assert len(archive.asked(".raw")) == 3 and list(tmp_path.glob("another cache/*/*/*/two.raw"))
