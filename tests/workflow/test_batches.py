"""Which files of finished results share a job."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.writing import write_table
from decoyflow.config.settings import Settings
from decoyflow.io.files import write_json
from decoyflow.io.notes import Notes
from decoyflow.jobs import read_results, survey_results
from decoyflow.jobs.candidates import Candidates
from decoyflow.plan.batches import of_results
from decoyflow.plan.layout import Plan


def test_few_files_and_large_ones_are_read_alone():
    assert of_results(dict.fromkeys("abcdefg", 1.0)) == {name: [name] for name in "abcdefg"}
    sizes = {f"r{number:02}": 1.0 for number in range(40)} | {"r10": 500.0, "r20": np.inf}
    assert {"r10": ["r10"], "r20": ["r20"]}.items() <= of_results(sizes).items()


def test_every_file_is_in_one_batch_of_bounded_size_and_a_new_one_moves_few():
    drawn = np.random.default_rng(1).uniform(1, 40, 1000)
    sizes = {f"r{number:04}": size for number, size in enumerate(drawn)}
    batches = of_results(sizes)
    assert [name for members in batches.values() for name in members] == sorted(sizes)
    assert all(len(own) <= 8 and sum(map(sizes.get, own)) <= 128 for own in batches.values())
    assert len(batches) < 220
    assert of_results(dict(reversed(sizes.items()))) == batches
    assert len(of_results({"r0000a": 30.0} | sizes).keys() - batches.keys()) < len(batches) / 10


def job(**sections):
    return SimpleNamespace(**{name: SimpleNamespace(**own) for name, own in sections.items()})


def test_a_run_whose_files_lie_in_several_batches_is_scored_whole_and_once(tmp_path):
    frame = simulate_psms(spectra=900, seed=1, runs=3)[0].frame.sort_values("run")
    files = [tmp_path / f"{number}.tsv" for number in range(9)]
    for number, file in enumerate(files):
        write_table(file, frame[100 * number :][:100])
    plan = Plan(Settings(results=files, out=tmp_path / "out", runs_per_partition=4))
    assert 1 < len(plan.parts) < len(files)
    assert all(sum(len(plan.reads[p]) for p in own) <= 4 for own in plan.partitions.values())
    folders, records = ([tmp_path / f"{p}.{end}" for p in plan.reads] for end in ("tables", "json"))
    for part, folder, record in zip(plan.reads, folders, records, strict=True):
        reading = job(
            input={"results": plan.read_in(part)},
            output={"candidates": folder},
            params={"reading": {}, "names": plan.reads[part]},
        )
        write_json(record, read_results.run(reading, Notes(quiet=True)))
    told = {"reading": {}, "parts": sorted(plan.results), "batches": plan.reads}
    survey = survey_results.run(job(input={"records": records}, params=told), Notes(quiet=True))
    write_json(stored := tmp_path / "survey.json", survey)
    parts = Candidates(job(input={"candidates": folders, "survey": [stored]}))
    found = [table.frame for part in parts for table in part.tables.values()]
    assert sum(own["run"].nunique() for own in found) == 3
    keys = ["run", "spectrum", "peptide"]
    assert sorted(pd.concat(found)[keys].to_numpy().tolist()) == sorted(
        frame[keys].to_numpy().tolist()
    )
