"""The guards that hold for every format, on a plain table that stands for those not yet met."""

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.load import load_results
from decoyflow.spectra.records import scan_in

PROTON = 1.007276
SEEDS = range(4)
ROLES = ("spectrum", "peptide", "score", "proteins", "run", "charge")
ROLES += ("exp_mass", "calc_mass", "rt_seconds")


def search(seed=0, count=120, run="a"):
    """One match to each spectrum, with pyteomics' masses. A third are decoys."""
    rng = np.random.default_rng(seed)
    letters = list("ACDEFGHKLMNPQRSTVWY")
    peptides = ["".join(rng.choice(letters, rng.integers(7, 22))) for _ in range(count)]
    masses = np.array([mass.fast_mass(peptide) for peptide in peptides])
    scans = np.arange(1, count + 1)
    return pd.DataFrame(
        {
            "run": run,
            "spectrum": scans,
            "charge": rng.integers(2, 4, count),
            "peptide": peptides,
            "proteins": [f"{'DECOY_' * int(scan % 3 == 0)}P{scan}" for scan in scans],
            "score": rng.normal(size=count) + 4 * (scans % 3 == 1),
            "exp_mass": (masses + rng.normal(0, 0.003, count)).round(4),
            "calc_mass": masses.round(4),
            "rt_seconds": (60 + 2 * scans + rng.uniform(0, 20)).round(2),
        }
    )


@pytest.fixture
def load(tmp_path):
    def read(*frames, names="abcdefgh", **settings):
        paths = [tmp_path / f"{name}.tsv" for name, _ in zip(names, frames, strict=False)]
        for path, frame in zip(paths, frames, strict=True):
            frame.to_csv(path, sep="\t", index=False)
        columns = {role: role for role in ROLES if role in frames[0]}
        settings = ReadingSettings(columns=columns, score="score", **settings)
        (table,) = load_results(paths, settings, notes := Notes(quiet=True))
        return table.frame, notes

    return read


@pytest.mark.parametrize(
    ("native", "expected"),
    [
        (["Locus:1.1.1.900.2", "Locus:1.1.1.900.3"], None),
        (["1.1.1.900.2"], None),
        (["x:1.1.1.900.2", "x:1.1.1.900.3", "x:1.1.1.901.2"], None),
        (["function=2 process=0 scan=5", "function=3 process=0 scan=5"], None),
        (["function=2 process=0 scan=5", "function=3 process=0 scan=6"], ["5", "6"]),
        (["frame=7 scan=300", "frame=8 scan=301"], None),
        (["scan=5 demux=0", "scan=5 demux=1"], None),
        (["mzspec:P:a:scan:5:AAK/2", "mzspec:P:a:scan:5:GGK/3"], ["5", "5"]),
        (
            ["mzspec:P:a:scan:5:AK/2", "mzspec:P:b:scan:5"],
            ["mzspec:P:a:scan:5", "mzspec:P:b:scan:5"],
        ),
        (["a.5.7.2.dta", "a.5.7.3.dta", "a.09.09.2"], ["5", "5", "9"]),
        (["scan=5 charge=2", "scan=5 charge=3"], ["5", "5"]),
    ],
)
def test_a_scan_is_taken_only_if_distinct_ids_stay_distinct(native, expected):
    assert spectrum_ids(pd.Series(native)).tolist() == (expected or native)


def test_spectrum_files_take_no_scan_from_cycles_or_frames():
    titles = ['Locus:1.1.1.900.2 File:"a.wiff"', "frame=7 scan=300", "a.900.900.2"]
    assert list(map(scan_in, titles)) == ["", "", "900"]


@pytest.mark.parametrize("seed", SEEDS)
def test_ids_of_any_style_keep_their_number(seed):
    rng = np.random.default_rng(seed)
    styles = "w{}.{}.{}.2", "f={} scan={} part={}", "x.{}.{}.{} y", "Locus:1.1.{}.{}.{}"
    for style in styles:
        native = pd.Series([style.format(*row) for row in rng.integers(1, 5, (60, 3))])
        ids = spectrum_ids(native)
        if style != styles[2]:  # whose last number may be a charge
            assert ids.nunique() == native.nunique()
        assert ids.nunique() >= native.str.rsplit(".", n=1).str[0].nunique()
        assert spectrum_ids(native[::-1]).sort_index().equals(ids)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("lacking", [[], ["rt_seconds"], ["exp_mass"], ["rt_seconds", "charge"]])
def test_joined_runs_are_kept_apart_in_any_order(load, seed, lacking):
    runs = [search(seed + 10 * n) for n in range(3)]
    frame = pd.concat(
        run.assign(rt_seconds=run["rt_seconds"] + 30 * n) for n, run in enumerate(runs)
    )
    frame = frame.drop(columns=lacking)
    table, notes = load(frame)
    assert table["spectrum"].nunique() == 360
    assert "shared-spectrum-ids" in notes.codes()
    assert load(frame[::-1])[0]["spectrum"].tolist()[::-1] == table["spectrum"].tolist()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("lacking", [[], ["charge"]])
def test_charges_isotopes_and_chimeras_stay_one_spectrum(load, seed, lacking):
    first, rng = search(seed), np.random.default_rng(seed)
    mz = first["exp_mass"] / first["charge"]
    others = [
        {"charge": 5 - first["charge"], "exp_mass": (mz * (5 - first["charge"])).round(2)},
        {"exp_mass": first["exp_mass"] - 1.00335 * rng.integers(1, 4, len(first))},
        {"exp_mass": (mz + rng.uniform(-4, 4, len(first))) * first["charge"]},
        {"exp_mass": 0.0, "rt_seconds": first["rt_seconds"].round()},
    ]
    if lacking:
        del others[1:3]
    ranks = [first.assign(**changed, score=-n - 9.0) for n, changed in enumerate(others)]
    table, notes = load(pd.concat([first, *ranks]).drop(columns=lacking))
    assert set(table["spectrum"]) == set(first["spectrum"].astype(str))
    assert "shared-spectrum-ids" not in notes.codes()


def test_a_single_clash_changes_no_other_id(load):
    frame = search()
    frame.loc[:1, ["spectrum", "charge", "exp_mass"]] = [[1, 2, 1000.5], [1, 2, 1800.25]]
    ids = load(frame.drop(columns="rt_seconds"))[0]["spectrum"]
    assert ids[:3].tolist() == ["1@1000.5", "1@1800.25", "3"]
    frame.loc[:1, "rt_seconds"] = [61.5, 300.0]
    assert load(frame)[0]["spectrum"][:3].tolist() == ["1@61.5s", "1@300s", "3"]


def test_a_pin_keeps_one_winner_for_a_scan_and_says_so(tmp_path):
    (path := tmp_path / "a.pin").write_text(
        "SpecId\tLabel\tScanNr\tExpMass\tXcorr\tPeptide\tProteins\n"
        "a\t1\t7\t1000\t2\tK.AAK.R\tP1\nb\t-1\t7\t1111\t1\tK.GGK.R\tDECOY_P1\n"
    )
    (table,) = load_results([path], ReadingSettings(), notes := Notes(quiet=True))
    assert table.frame["spectrum"].tolist() == ["7", "7"]
    assert any("one winner" in note.message and "--split-prec" in note.remedy for note in notes)


def sites(frame, residues):
    return frame["peptide"].str.count(f"[{residues}]")


HIDDEN = {
    "nothing": lambda f: f["calc_mass"],
    "rounding": lambda f: f["calc_mass"].round(1),
    "proton": lambda f: f["calc_mass"] + PROTON,
    "m/z": lambda f: f["calc_mass"] / f["charge"] + PROTON,
    "average": lambda f: f["peptide"].map(lambda p: mass.calculate_mass(p, average=True)) + PROTON,
    "TMT": lambda f: f["calc_mass"] + 229.163 * (1 + sites(f, "K")) + 57.021 * sites(f, "C"),
    "own": lambda f: f["calc_mass"] + 123.4 * sites(f, "Y"),
    "SILAC": lambda f: (
        f["calc_mass"]
        + 57.021 * sites(f, "C")
        + (f.index % 2) * (8.014 * sites(f, "K") + 10.008 * sites(f, "R"))
    ),
}


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("hidden", HIDDEN)
def test_only_a_mass_that_follows_no_rule_is_warned_of(load, hidden, seed):
    frame = search(seed)
    frame["calc_mass"] = HIDDEN[hidden](frame)
    assert "peptide-mass" not in load(frame)[1].codes()
    frame.loc[::8, "peptide"] += "[Phospho]"
    (note,) = (note for note in load(frame)[1] if note.code == "peptide-mass")
    assert "15 of the 120 peptides" in note.message
