"""Finished results meet their spectra. The feature `row` carries each match's true spectrum."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from decoyflow.chemistry.masses import NEUTRON, PROTON, peptide_masses
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.pairing.judging import add_paired_evidence
from decoyflow.evidence.pairing.runs import SpectrumFile, pair_results
from decoyflow.io.errors import DecoyflowError
from decoyflow.readers.load import load_results
from decoyflow.spectra.load import read_spectra
from decoyflow.tolerances.finished import measure_matches
from tests.spectra.paired_cases import simulated

ONE, TWO = "simulated_1", "simulated_2"
BY = SearchSettings().ions


@pytest.fixture(scope="module")
def experiment():
    """As in an mzML, MS1 scans lie between; and the file starts at scan 1001."""
    runs, frames = simulated(300)
    for name, spectra in runs.items():
        position = np.arange(len(spectra)) * 5 // 4 + 1
        scans = pd.Series(position + 1001).astype("str")
        titles = "Cmpd " + pd.Series(position * 7).astype("str") + ", +MSn"
        index = spectra.index.assign(spectrum=scans, position=position, native_id=titles)
        runs[name] = replace(spectra, index=index)
        frames[name] = frames[name].assign(spectrum=scans.array.take(frames[name]["row"].array))
    return runs, frames


@pytest.fixture
def spectra(experiment):
    return experiment[0][ONE]


@pytest.fixture
def frame(experiment):
    return experiment[1][ONE]


@pytest.fixture
def pair(experiment, tmp_path, notes):
    def paired(*frames, runs=None, engines="eeee", **options):
        files = []
        for name, own in (runs or {ONE: experiment[0][ONE]}).items():
            own.write(tmp_path / name)
            files.append(SpectrumFile(name, f"{name}.mzML", tmp_path / name))
        tables = [
            PsmTable(own.reset_index(drop=True), Origin(engine, "score"))
            for own, engine in zip(frames, engines, strict=False)
        ]
        found = pair_results(lambda: tables, files, notes, **options)
        return {(f.run, e): own.frame for f, tables in found for e, own in tables.items()}

    return paired


def text(values):
    return pd.array([str(value) for value in values], "str")


def message(notes, code):
    return " ".join(note.message for note in notes if note.code == code)


NAMINGS = {
    "scan": (lambda index: index["spectrum"], "scan number or title"),
    "title": (lambda index: index["native_id"], "scan number or title"),
    "mzIdentML": (lambda index: [f"index={at}" for at in index["position"]], "by index from 0"),
    "X!Tandem": (lambda index: index["position"] + 1, "by index from 1"),
    "MS2 from 0": (lambda index: index.index, "among the MS2 spectra from 0"),
    "MS2 from 1": (lambda index: index.index + 1, "among the MS2 spectra from 1"),
    "idXML": (lambda index: [f"rt={at} mz=" for at in index["rt_seconds"]], "time and precursor"),
    "Mascot": (
        lambda index: [f"query={at:.0f}" for at in index["precursor_mz"].rank(method="first")],
        "time and precursor",
    ),
}


@pytest.mark.parametrize("naming", NAMINGS)
def test_every_way_of_naming_leads_to_the_right_spectra(pair, spectra, frame, notes, naming):
    names, way = NAMINGS[naming]
    named = frame.assign(spectrum=text(names(spectra.index)).take(frame["row"].array))
    pd.testing.assert_frame_equal(pair(named)[ONE, "e"], frame)
    assert notes.codes() == {"spectra-paired"} and way in message(notes, "spectra-paired")


MASSES = {
    "MH+": lambda f: f.assign(exp_mass=f["exp_mass"] + PROTON),
    "m/z": lambda f: f.assign(exp_mass=f["exp_mass"] / f["charge"] + PROTON),
    "another isotope": lambda f: f.assign(exp_mass=f["exp_mass"] - 2 * NEUTRON),
    "no charge": lambda f: f.assign(charge=np.int16(0)),
    "filler": lambda f: f.assign(exp_mass=1000.0),
    "calculated": lambda f: f.drop(columns="exp_mass").assign(calc_mass=peptide_masses(f.peptide)),
    "none": lambda f: f.drop(columns=["exp_mass", "rt_seconds"]).assign(charge=np.int16(0)),
}


@pytest.mark.parametrize("kind", MASSES)
def test_any_kind_of_mass_confirms(pair, frame, notes, kind):
    found = pair(MASSES[kind](frame.assign(spectrum=text(frame["row"]))))[ONE, "e"]
    columns = ["spectrum", "charge", "rt_seconds", "peptide"] + ["exp_mass"] * (kind == "none")
    pd.testing.assert_frame_equal(found[columns], frame[columns])
    assert notes.codes() == {"spectra-paired"}


def test_the_precursor_chooses_among_spectra_of_one_scan(pair, spectra, frame):
    ids = text(f"{row // 2}{'_2' * (row % 2)}" for row in range(len(spectra)))
    runs = {ONE: replace(spectra, index=spectra.index.assign(spectrum=ids))}
    named = text(
        f"{row // 2}@{mass:.4f}" for row, mass in frame[["row", "exp_mass"]].itertuples(False)
    )
    found = pair(frame.assign(spectrum=named), runs=runs)[ONE, "e"]
    assert list(found["spectrum"]) == list(ids.take(frame["row"].array))


def test_one_wrong_precursor_is_an_error_that_names_it(pair, frame):
    scan = frame["spectrum"].iloc[100]
    wrong = frame.assign(exp_mass=frame["exp_mass"] + 20 * (frame["spectrum"] == scan))
    with pytest.raises(DecoyflowError, match=rf"{ONE}.mzML .*'{ONE}' of a.pin: 1 of .*'{scan}'"):
        pair(wrong, sources={("e", ONE): "a.pin"})


@pytest.mark.parametrize("dropped", [[], ["exp_mass"]])
def test_other_spectra_are_refused(pair, experiment, frame, dropped):
    frame = frame.drop(columns=dropped)
    with pytest.raises(DecoyflowError, match="another precursor"):
        pair(frame.assign(spectrum=text(frame["spectrum"].astype(int) + 5)))
    with pytest.raises(DecoyflowError, match="another precursor"):
        pair(frame, runs={ONE: experiment[0][TWO], TWO: experiment[0][ONE]})
    with pytest.raises(DecoyflowError, match="No spectrum file has the name"):
        pair(frame, runs=dict.fromkeys("ab", experiment[0][TWO]))


def test_a_file_cut_short_is_refused(pair, spectra, frame):
    with pytest.raises(DecoyflowError, match="spectra are not there"):
        pair(frame, runs={ONE: spectra.take(np.arange(200))})


@pytest.fixture
def clear(frame):
    """The true matches are confident. Of the others, every second is won by its decoy."""
    is_true, is_decoy = frame["row"] % 3 > 0, frame["is_decoy"]
    wins = is_decoy == (frame["row"] % 6 == 0)
    return frame.assign(score=wins * (1 + 9 * is_true + frame["row"] / 1000))


@pytest.mark.parametrize(
    ("every", "rest", "harm"),
    [(60, 1, "hold . of its confident matches"), (6, 0, "favour false targets"), (3, 0, None)],
)
def test_absent_spectra_are_judged_by_their_matches(pair, spectra, clear, notes, every, rest, harm):
    """A few good ones, all that decoys won, and a whole third, of poor ones."""
    runs = {ONE: spectra.take(np.arange(len(spectra)) % every != rest)}
    if harm:
        with pytest.raises(DecoyflowError, match=f"spectra are not there.*{harm}"):
            pair(clear, runs=runs)
    else:
        assert len(pair(clear, runs=runs)[ONE, "e"]) == len(clear)
        assert "spectra-absent" in notes.codes()


def test_without_confident_matches_no_spectrum_may_be_absent(pair, spectra, frame):
    few = frame[frame["row"] < 60]
    with pytest.raises(DecoyflowError, match=r"1 of its .* are not there"):
        pair(few, runs={ONE: spectra.take(np.arange(len(spectra)) != few["row"].iloc[0])})


def test_a_few_absent_spectra_cost_no_match(pair, spectra, clear, notes):
    """Scans count from 3 here, so an absent spectrum's index is the scan of one that is there."""
    spectra = replace(
        spectra, index=spectra.index.assign(spectrum=text(spectra.index.position + 3))
    )
    fewer = spectra.take(np.arange(len(spectra)) % 39 != 9)
    named = clear.assign(spectrum=text(spectra.index["position"]).take(clear["row"].array))
    table = PsmTable(pair(named, runs={ONE: fewer})[ONE, "e"], Origin("e", "score"))
    found = add_paired_evidence(table, fewer, SearchSettings(), 1, notes).frame
    assert list(found["sim"].isna()) == list(clear["row"] % 39 == 9)
    assert found["spectrum"].nunique() == clear["row"].nunique()
    assert "spectra-absent" in notes.codes()


def test_split_precursors_stay_apart_and_get_the_ordinary_evidence(pair, spectra, frame, notes):
    named = frame.assign(spectrum=frame["spectrum"] + "@" + text(frame["exp_mass"].round(6)))
    table = PsmTable(pair(named, split_precursors=True)[ONE, "e"], Origin("e", "score"))
    found = add_paired_evidence(table, spectra, SearchSettings(), 1, notes).frame
    plain = add_evidence(table.with_frame(frame), spectra, SearchSettings(), 1, notes).frame
    pd.testing.assert_frame_equal(found, plain.assign(spectrum=named["spectrum"]))


def test_runs_of_other_names_are_found_by_their_precursors(pair, experiment, notes):
    runs, frames = experiment
    misnamed = pd.concat([frames[ONE].assign(run="b2"), frames[TWO].assign(run="a1")])
    found = pair(misnamed, frames[ONE], runs=runs | {"blank": runs[ONE].take([])}, engines="ef")
    for run in runs:
        pd.testing.assert_frame_equal(found[run, "e"], frames[run])
    assert [len(found[run, "f"]) for run in (ONE, TWO, "blank")] == [len(frames[ONE]), 0, 0]
    assert "blank.mzML" in message(notes, "spectra-without-results")


def test_parts_of_a_run_are_joined_but_no_spectrum_counts_twice(pair, frame):
    is_early = frame["row"] < 100
    parts = frame[is_early].assign(run="a"), frame[~is_early].assign(run="b")
    assert sorted(pair(*parts)[ONE, "e"]["spectrum"]) == sorted(frame["spectrum"])
    with pytest.raises(DecoyflowError, match="'a' and 'b' of e both match the same spectra"):
        pair(parts[0], frame.assign(run="b"))


@pytest.mark.parametrize(("label", "mass"), [("TMT6plex", 229.162932), ("+123.4567", 123.4567)])
def test_unsaid_fixed_modifications_are_added(pair, spectra, frame, notes, label, mass):
    targets = frame[~frame["is_decoy"]]
    shift = pd.Series(mass * (1 + targets["sequence"].str.count("K")) / targets["charge"])
    mz = spectra.index["precursor_mz"].add(shift.set_axis(targets["row"]), fill_value=0)
    runs = {ONE: replace(spectra, index=spectra.index.assign(precursor_mz=mz))}
    bare = frame.assign(peptide=frame["sequence"]).drop(columns="exp_mass")
    own = ["Carbamidomethyl (C)", "+123.4567 (K)", "+123.4567 (N-term)"]
    found = pair(bare, runs=runs, fixed=own)[ONE, "e"]
    assert list(found["peptide"]) == [
        f"[{label}]-" + re.sub("K", f"K[{label}]", peptide) for peptide in frame["peptide"]
    ]
    assert notes.codes() == {"spectra-paired", "fixed-modifications-added"}


@pytest.mark.parametrize(
    ("blur", "unit", "least", "most"), [(0, "ppm", 5, 100), (0.1, "Da", 0.3, 1)]
)
def test_the_fragment_tolerance_is_found(spectra, frame, blur, unit, least, most):
    mz = spectra.mz + np.random.default_rng(1).normal(0, blur, len(spectra.mz))
    order = np.lexsort((mz, np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))))
    spectra = replace(spectra, mz=mz[order], intensity=spectra.intensity[order])
    tables = [PsmTable(frame, Origin("e", "score"))]
    found = parse_tolerance(measure_matches(tables, spectra, BY).fragment_tolerance)
    assert found[1] == unit and least <= found[0] <= most
    assert measure_matches(tables, spectra, BY).peptides
    assert not measure_matches([tables[0].with_frame(frame[:0])], spectra, BY).peptides


def test_real_identifications_without_ids_find_their_spectra(data, pair, notes):
    folder = data / "spectra/openms_bsa"
    runs = {name: read_spectra(folder / f"{name}.mzML.gz", notes) for name in ("BSA1", "BSA2")}
    files = sorted(folder.glob("*.idXML"))
    (table,) = load_results(files, ReadingSettings(), notes, need_decoys=False)
    found = pair(table.frame, runs=runs)
    assert [len(found[name, "e"]) for name in runs] == [44, 42]
    for name, spectra in runs.items():
        own = table.with_frame(found[name, "e"])
        search = SearchSettings(**measure_matches([own], spectra, BY).tolerances)
        assert search.fragment_tolerance.endswith("Da")
        assert add_paired_evidence(own, spectra, search, 1, notes).frame["ion_share"].median() > 0.5
