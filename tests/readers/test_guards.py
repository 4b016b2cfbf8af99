"""The guards that hold for every format, on a plain table that stands for those not yet met."""

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from decoyflow import estimate_fdr
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.load import load_results
from decoyflow.spectra.records import scan_in

PROTON = 1.007276
SEEDS = range(2)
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


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("hidden", HIDDEN)
def test_only_a_mass_that_follows_no_rule_is_warned_of(load, hidden, seed):
    frame = search(seed)
    frame["calc_mass"] = HIDDEN[hidden](frame)
    assert "peptide-mass" not in load(frame)[1].codes()
    frame.loc[::8, "peptide"] += "[Phospho]"
    (note,) = (note for note in load(frame)[1] if note.code == "peptide-mass")
    assert "15 of the 120 peptides" in note.message


def write_percolator(path, frame):
    """Percolator's output, with ids that name no run."""
    path.parent.mkdir(exist_ok=True)
    ids = "psm" + frame["spectrum"].astype(str)
    columns = {"PSMId": ids, "score": frame["score"], "q-value": 0.5, "peptide": frame["peptide"]}
    pd.DataFrame(columns | {"proteinIds": frame["proteins"]}).to_csv(path, sep="\t", index=False)
    return path


def halves(folder, *names):
    """The targets and the decoys of one search under each pair of names."""
    paths = []
    for number, name in enumerate(names):
        frame = search(number // 2, 300)
        frame = frame[frame["proteins"].str.startswith("DECOY_") == bool(number % 2)]
        paths.append(write_percolator(folder / name, frame))
    return paths


@pytest.mark.parametrize(
    "names",
    [
        ("a.target.psms", "a.decoy.psms", "b_target_psms.tsv", "b_decoy_psms.tsv"),
        ("a/target.psms", "a/decoy.psms", "b/target.psms", "b/decoy.psms"),
        ("targets/a.psms", "decoys/a.psms", "targets/b.psms", "decoys/b.psms"),
    ],
)
def test_percolators_targets_and_decoys_are_one_run(tmp_path, names):
    paths = halves(tmp_path, *names)
    for order in (paths, paths[::-1]):
        (table,) = load_results(order, ReadingSettings(), Notes(quiet=True))
        runs = table.frame.groupby("run")
        assert runs["is_decoy"].agg(["size", "sum"]).to_numpy().tolist() == [[300, 100]] * (
            len(names) // 2
        )
        assert set(search(0, 300)["peptide"]) in runs["peptide"].agg(set).tolist()
        assert not table.origin.separate


def test_percolators_decoys_of_an_unknown_run_count_with_a_warning(tmp_path):
    paths = halves(tmp_path, "out.tsv", "null.tsv")
    (table,) = load_results(paths, ReadingSettings(), notes := Notes(quiet=True))
    assert (table.frame["is_decoy"].sum(), "run-without-decoys" in notes.codes()) == (100, True)


def test_percolators_targets_need_their_own_decoys(tmp_path):
    paths = halves(tmp_path, "a.target.psms", "a.decoy.psms", "b.target.psms")
    with pytest.raises(InputError, match=r"b\.target\.psms: no decoys.*read as Percolator"):
        load_results(paths, ReadingSettings(), Notes(quiet=True))


@pytest.mark.parametrize("named", [True, False])
def test_ranks_in_files_of_their_own_are_one_run(load, named):
    first = search().drop(columns=[] if named else "run")
    second = first.assign(score=first["score"] - 1, peptide=first["peptide"].str[::-1])
    assert set(load(first, second, names=["a_rank1", "a_rank2"])[0]["run"]) == {"a"}
    with pytest.raises(InputError, match="given twice"):
        load(first, second, names=["a", "a_edited"])


def test_files_of_one_run_must_agree_on_its_precursors(load):
    targets, decoys = search(0).assign(proteins="P1"), search(1).assign(proteins="DECOY_P1")
    decoys["score"] -= 4
    with pytest.raises(InputError, match=r"b\.tsv: the spectra of its run 'a' have other"):
        load(targets, decoys)
    as_mz = decoys.assign(exp_mass=targets["exp_mass"] / targets["charge"] + PROTON)
    assert len(load(targets, as_mz)[0]) == 240
    assert len(load(search(0), search(1), names=["a_rank1", "a_rank2"])[0]) == 240


def without_decoys(frame):
    return frame.assign(proteins=frame["proteins"].str.removeprefix("DECOY_"))


def test_a_run_that_has_lost_its_decoys(load):
    with pytest.raises(InputError, match="none of the 120 matches of the run 'b' is a decoy"):
        load(pd.concat([search(0, 600), without_decoys(search(1, run="b"))]))
    small = without_decoys(search(1, 30, "b"))
    assert "run-without-decoys" in load(pd.concat([search(0), small]))[1].codes()


def analysed(frame, **settings):
    is_decoy = frame["proteins"].str.startswith("DECOY_")
    psms = frame.assign(is_decoy=is_decoy, spectrum=frame["spectrum"].astype(str))
    return estimate_fdr(psms, fdr=0.05, **settings)


@pytest.mark.parametrize("method", ["tdc", "gld"])
@pytest.mark.parametrize("estimator", ["plus-one", "classic"])
def test_nothing_is_accepted_on_the_absence_of_decoys(method, estimator):
    frame = pd.concat([search(0, 600), without_decoys(search(1, run="b"))])
    pooled = analysed(frame, method=method, estimator=estimator).psms
    assert pooled.groupby("run")["run_q_value"].min().gt(0.05).tolist() == [False, True]
    grouped = analysed(frame, method=method, estimator=estimator, groups=["run"])
    for table in (grouped.psms, grouped.peptides):
        assert (table.loc[table["run"] == "b", ["q_value", "pep"]] == 1).all(axis=None)
        assert table.loc[table["run"] == "a", "q_value"].min() <= 0.05
    assert any("such as 'b'" in line for line in grouped.summary["warnings"])


def test_no_protein_is_accepted_if_the_decoys_name_none():
    frame = search(0, 600).eval("is_decoy = spectrum % 3 == 0").astype({"spectrum": str})
    assert estimate_fdr(frame, fdr=0.05).summary["accepted"]["proteins"] > 100
    blank = frame.assign(proteins=frame["proteins"].mask(frame["is_decoy"], ""))
    accepted = estimate_fdr(blank, fdr=0.05).summary["accepted"]
    assert accepted["proteins"] == 0 < accepted["peptides"]


def test_nothing_is_accepted_if_every_decoy_turns_out_a_target():
    frame = search(0, 600)
    decoy = frame["proteins"].str.startswith("DECOY_")
    frame.loc[decoy, "peptide"] = frame["peptide"].shift()[decoy]
    with pytest.raises(DecoyflowError, match="also occur as targets"):
        analysed(frame)


def test_counts_are_logged_for_each_of_a_few_files(load):
    def lines(count):
        names = [f"r{number:02}" for number in range(count)]
        firsts = [search(n, 30, name) for n, name in enumerate(names)]
        frames = [pd.concat([first, first.eval("score = score - 1")]) for first in firsts]
        return [
            note.message for note in load(*frames, names=names)[1] if note.code == "file-counts"
        ]

    assert [line.rpartition("/")[2] for line in lines(2)] == [
        f"r0{number}.tsv (table): 60 rows, 30 spectra, 20 decoy rows." for number in (0, 1)
    ]
    (line,) = lines(11)
    assert line.startswith("11 files: 660 rows, 330 spectra, 220 decoy rows.")
