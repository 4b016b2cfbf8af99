"""Offsets and widths against simulations with known errors, and against real runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.measured import Measured, as_measured
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.config.settings import Settings
from decoyflow.database.build import build_database
from decoyflow.database.fasta import write_fasta
from decoyflow.demo.experiment import simulate_experiment
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.tolerances.errors import Errors, Spread, rounded_up
from decoyflow.tolerances.measure import corrected, measure
from decoyflow.tolerances.misfit import warn_of_misfit
from decoyflow.tolerances.resolution import are_coarse

AUTO = SearchSettings(precursor_tolerance="auto", fragment_tolerance="auto")


def database_of(fasta):
    given = {"settings": DatabaseSettings(), "seed": 1, "notes": Notes(quiet=True)}
    return build_database([fasta], kind="peptide-reversed", digestion=AUTO.digestion, **given)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    proteome, runs, _ = simulate_experiment(seed=3, runs=1, spectra=300, proteins=80)
    write_fasta(fasta := tmp_path_factory.mktemp("simulated") / "db.fasta", proteome)
    return runs["simulated_1"], database_of(fasta)


def distorted(spectra, precursor_ppm=0, fragment_ppm=0, precursor_da=0, fragment_da=0):
    """Shifted by so many ppm, and blurred by normal errors of so many Da."""
    rng, index = np.random.default_rng(1), spectra.index
    precursor = index["precursor_mz"] * (1 + precursor_ppm / 1e6)
    precursor += rng.normal(0, precursor_da, len(index))
    mz = spectra.mz * (1 + fragment_ppm / 1e6) + rng.normal(0, fragment_da, len(spectra.mz))
    order = np.lexsort([mz, np.repeat(np.arange(len(index)), np.diff(spectra.offsets))])
    index = index.assign(precursor_mz=precursor)
    return replace(spectra, index=index, mz=mz[order], intensity=spectra.intensity[order])


def measured(spectra, database, search=AUTO):
    return measure(spectra, database, search, 1, 3000)


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_recovers_students_t_among_strays(seed):
    rng = np.random.default_rng(seed)
    offset, scale, mass = rng.uniform(-20, 20), rng.uniform(0.5, 5), rng.uniform(800, 3000, 4000)
    ppm = np.r_[offset + scale * rng.standard_t(4, 3000), rng.uniform(-100, 100, 1000)]
    fit = Spread.fit(Errors(ppm * mass / 1e6, mass, mass / 1e4), "ppm")
    assert abs(fit.offset_ppm - offset) < 4 * fit.offset_error_ppm < scale / 5
    assert (fit.scale, fit.share) == pytest.approx((scale, 0.75), rel=0.08)
    inside = np.diff(stats.t(4, fit.offset_ppm, fit.scale).cdf([-15, 15]))[0]
    assert fit.outside("15 ppm", mass) == pytest.approx(1 - inside)


def test_widths_are_rounded_up():
    found = [rounded_up(width, "ppm") for width in (5, 6.1, 10, 20.01, 99)]
    assert found == ["5 ppm", "8 ppm", "10 ppm", "25 ppm", "100 ppm"]
    assert rounded_up(0.3, "Da") == "0.3 Da"


@pytest.mark.parametrize(("precursor", "fragment"), [(25, -15), (-140, 90)])
def test_a_known_offset_is_found_and_taken_off(simulated, precursor, fragment):
    spectra, database = simulated
    plain, off = measured(spectra, database), distorted(spectra, precursor, fragment)
    found = measured(off, database)
    assert found.precursor_offset_ppm - plain.precursor_offset_ppm == pytest.approx(
        precursor, abs=1
    )
    assert found.fragment_offset_ppm - plain.fragment_offset_ppm == pytest.approx(fragment, abs=1)
    for key, width in found.tolerances.items():
        assert parse_tolerance(width)[0] / parse_tolerance(plain.tolerances[key])[0] < 1.4
    assert np.allclose(corrected(off, found).mz, spectra.mz, rtol=2e-6, atol=0)


def test_an_ion_trap_gets_daltons(simulated):
    spectra, database = simulated
    blurred = distorted(spectra, precursor_da=0.15, fragment_da=0.1)
    assert are_coarse(blurred) and are_coarse(spectra) is False
    found = measured(blurred, database)
    precursor, fragment = map(parse_tolerance, found.tolerances.values())
    assert found.peptides and precursor[1] == fragment[1] == "Da"
    assert 1 <= precursor[0] <= 3 and 0.3 <= fragment[0] <= 0.6


def test_labels_and_row_order_change_nothing(simulated):
    spectra, database = simulated
    swapped = database.proteins.assign(is_decoy=~database.proteins["is_decoy"])
    backwards = spectra.take(np.arange(len(spectra))[::-1])
    assert measured(backwards, replace(database, proteins=swapped)) == measured(spectra, database)


def test_a_stated_side_is_left_alone(simulated):
    spectra, database = simulated
    found = measured(
        distorted(spectra, 20, 10), database, SearchSettings(fragment_tolerance="auto")
    )
    assert list(found.tolerances) == ["fragment_tolerance"] and not found.precursor_offset_ppm


def test_the_wrong_proteome_and_an_empty_run_fall_back(simulated):
    _, runs, _ = simulate_experiment(seed=9, runs=1, spectra=300, proteins=80)
    usual = Measured(precursor_tolerance="30 ppm", fragment_tolerance="0.05 Da")
    for spectra in runs["simulated_1"], runs["simulated_1"].take(np.arange(0)):
        assert measured(spectra, simulated[1]) == usual


@pytest.mark.parametrize(
    ("distortion", "stated", "words"),
    [
        ({}, {}, None),
        ({"precursor_ppm": 11}, {}, "precursor tolerance of 10 ppm is too narrow"),
        ({"precursor_ppm": 60}, {}, "so few spectra match"),
        ({"fragment_ppm": 30}, {}, "fragment tolerance of 0.02 Da is too narrow"),
        ({"fragment_da": 0.12}, {}, "low resolution of an ion trap"),
        ({"fragment_da": 0.12}, {"fragment_tolerance": "0.5 Da"}, None),
        ({}, {"fragment_tolerance": "0.6 Da"}, "0.6 Da is far wider"),
    ],
)
def test_a_stated_tolerance_that_does_not_fit_is_named(
    simulated, tmp_path, distortion, stated, words
):
    spectra, search = distorted(simulated[0], **distortion), SearchSettings(**stated)
    spectra.write(tmp_path / "a")
    given = {"threads": 1, "workdir": tmp_path, "notes": Notes(quiet=True)}
    found = search_runs(get_engine("builtin"), {"a": tmp_path / "a"}, simulated[1], search, **given)
    warn_of_misfit("a", dict(found).values(), spectra, search, notes := Notes(quiet=True))
    said = [str(note) for note in notes]
    assert (words in said[0] and "-tolerance auto" in said[0]) if words else not said


def test_runs_of_one_batch_are_searched_each_with_its_own(simulated, tmp_path, sage):
    spectra, database = simulated
    runs = {width: tmp_path / width for width in ("20 ppm", "2 ppm")}
    for width, path in runs.items():
        replace(spectra, tolerances={"precursor_tolerance": width}).write(path)
    search = SearchSettings(precursor_tolerance="auto")
    given = {"threads": 1, "workdir": tmp_path, "notes": Notes(quiet=True)}
    for width, found in search_runs(get_engine("sage"), runs, database, search, **given):
        widest = found.frame["abs_precursor_ppm"].max() / parse_tolerance(width)[0]
        assert 0.4 < widest < 1.2


def test_a_lock_has_no_auto_left_in_any_set():
    sets = {"trap": {"Fragment-Tolerance": "auto"}, "stated": {"precursor_tolerance": "5 ppm"}}
    settings = Settings(search={"precursor_tolerance": "auto"}, search_sets=sets)
    found = {
        "a": {"precursor_tolerance": "8 ppm"},
        "b": {"precursor_tolerance": "12 ppm"},
        "c": {"precursor_tolerance": "2 Da", "fragment_tolerance": "0.5 Da"},
    }
    of_run = {"a": "default", "b": "default", "c": "trap", "d": "stated"}
    runs = [{"run": run, "search": name} for run, name in of_run.items()]
    locked = Settings(**as_measured(settings.model_dump(mode="json"), runs, found))
    searches = map(locked.search_for, ("default", "trap", "stated"))
    assert [(own.precursor_tolerance, own.fragment_tolerance) for own in searches] == [
        ("12 ppm", "0.02 Da"),
        ("2 Da", "0.5 Da"),
        ("5 ppm", "0.02 Da"),
    ]


def test_real_peaks_tell_an_ion_trap_without_metadata(data):
    files = {"yeast_crux/demo.ms2": True, "ups2_maxis/ups2_maxis.mgf.gz": False}
    for name, is_trap in files.items():
        assert are_coarse(read_spectra(data / "spectra" / name, Notes(quiet=True))) is is_trap
