"""`decoyflow calibrate` on real spectra, checked on other spectra and a new database."""

import json

import numpy as np
import pandas as pd
import pytest

from decoyflow.calibration.curve import evalues
from decoyflow.calibration.searching import Search, draw_spectra
from decoyflow.calibration.stored import Calibration
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.database.random_db import write_random_database
from decoyflow.demo.experiment import write_demo
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.model import Spectra
from tests.helpers import decoyflow, refused, table


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_demo(folder, seed=2, runs=2, spectra=400, proteins=80)
    return folder


@pytest.fixture(scope="module")
def calibrated(data, sage, tmp_path_factory):
    run, out = data / "spectra" / "pfuriosus_velos", tmp_path_factory.mktemp("calibration")
    decoyflow(
        *("calibrate", "--spectra", run / "Velos005137.derived.mgf.gz", "--out", out),
        *("--exclude", run / "pyro_crap_target.fasta", "--sizes", "2e5,1e6", "--cores", 1),
        *("--set", "calibrate.spectra=1500", "--set", "calibrate.replicates=1"),
    )
    return out


def test_false_hits_in_a_new_search_follow_the_calibration(calibrated, data, tmp_path):
    notes = Notes(quiet=True)
    spectra = Spectra.read(next((calibrated / "work" / "spectra").glob("*.parquet")))
    used = Spectra.read_index(calibrated / "work" / "calibration" / "spectra.parquet")["spectrum"]
    unused = ~spectra.index["spectrum"].isin(used.str.partition("/")[2])
    assert len(spectra) - unused.sum() == 1500
    spectra.take(np.flatnonzero(unused)[::8]).write(tmp_path / "other.parquet")
    fasta, true = tmp_path / "new.fasta", data / "spectra/pfuriosus_velos/pyro_crap_target.fasta"
    built = write_random_database(fasta, 500_000, exclude=true, min_length=5, seed=9, notes=notes)
    search = Search.run(
        get_engine("sage"),
        tmp_path / "other.parquet",
        fasta,
        built["residues_kept"],
        SearchSettings(matches_per_spectrum=10),
        threads=1,
        notes=notes,
    )
    hits = search.false_hits(best_only=False)

    own = Calibration.read(calibrated / "calibration.json").engines["sage"]
    assert search.density < 0.8 * own.density  # short fragments have fewer peptides
    found, _ = evalues(own, hits.log_x, own.size_of(hits.residues, search.density))
    levels = np.geomspace(25 / hits.spectra, 1, 30)
    ratio = found.searchsorted(levels, "right") / hits.spectra / levels
    assert ratio.min() > 1 / 1.5 and ratio.max() < 1.5
    assert (own.score, own.counting, own.spectra) == ("hyperscore", "all hits", 1500)
    plots = {path.name for path in (calibrated / "calibration_plots").glob("*.svg")}
    assert plots == {"sizes-sage.svg", "engines.svg"}


def test_one_config_calibrates_checks_and_analyses(simulated, sage, tmp_path):
    write_demo(tmp_path, seed=3, runs=1, spectra=10, proteins=300)
    config = {
        "spectra": str(simulated / "simulated_1.mgf"),
        "fasta": str(simulated / "simulated.fasta"),
        "calibration": "out/calibration.json",
        "calibrate": {
            "exclude": str(simulated / "simulated.fasta"),
            "background": "simulated.fasta",
            "sizes": "5e4,2e5",
            "replicates": 1,
        },
        **{"out": "out", "method": "tdc", "compare": False, "report": False},
    }
    (tmp_path / "config.json").write_text(json.dumps(config))
    for command in "calibrate", "run":
        decoyflow(command, "--config", tmp_path / "config.json", "--cores", 1)
    out = tmp_path / "out"
    psms = table(out)
    assert set(psms["calibration"]) == {"covered", "extrapolated"}
    own = Calibration.read(out / "calibration.json").engines["sage"]
    (stored,) = (out / "databases").rglob("*.parquet")
    stats = Database.read(stored).stats
    residues = (stats["target_peptides"] + stats["decoy_peptides"]) / own.density
    expected, _ = evalues(own, -psms["engine_score"].to_numpy(), residues)
    assert psms["calibrated_evalue"].to_numpy() == pytest.approx(expected, rel=1e-2)

    known = json.loads((out / "known_proteins.json").read_text())["databases"]
    assert set(known) == {"with-homologs", "without-homologs"}
    counts = pd.DataFrame(known["without-homologs"]["sage"]).query("evalue <= 0.011").iloc[-1]
    assert counts["true_hits"] > 100
    assert counts["false_hits"] < 3 * 0.01 * 400
    assert (out / "calibration_plots" / "known-proteins.svg").exists()


def test_the_draw_follows_the_seed_and_not_the_order(simulated, tmp_path):
    notes, runs = Notes(quiet=True), {name: tmp_path / name for name in "12"}
    for name, path in runs.items():
        read_spectra(simulated / f"simulated_{name}.mgf", notes).write(path)
    drawn = draw_spectra(runs, 200, 1, notes)
    ids = drawn.index["spectrum"].tolist()
    assert len(set(ids)) == 200 and 70 < sum(name.startswith("1/") for name in ids) < 130
    assert "few-calibration-spectra" in notes.codes()
    whole = Spectra.read(runs[ids[7][0]])
    row = whole.index["spectrum"].tolist().index(ids[7][2:])
    assert np.array_equal(drawn.peaks(7), whole.peaks(row))
    whole.take(np.arange(len(whole))[::-1]).write(runs[ids[7][0]])
    assert draw_spectra(runs, 200, 1, notes).index["spectrum"].tolist() == ids
    assert draw_spectra(runs, 200, 2, notes).index["spectrum"].tolist() != ids


@pytest.mark.parametrize(
    ("sizes", "message"), [("1e6", "two sizes"), ("1e6,big", "'big' is no size")]
)
def test_bad_sizes(simulated, tmp_path, capsys, sizes, message):
    words = ["--spectra", simulated / "simulated_1.mgf", "--exclude", simulated / "simulated.fasta"]
    assert message in refused(capsys, "calibrate", *words, "--sizes", sizes, "--out", tmp_path)
