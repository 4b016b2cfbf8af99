"""What is drawn agrees with the tables, and with cases worked by hand."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.simulation.psms import simulate_psms
from decoyflow.chemistry.enzymes import ENZYMES
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation import samples
from decoyflow.estimation.experiment import Experiment
from decoyflow.pipeline import conclude
from decoyflow.report.plot_nulls import _chance_band
from decoyflow.report.runs import outliers, tabulate_runs
from decoyflow.results.diagnostics import curves
from decoyflow.results.diagnostics.collect import overlap
from decoyflow.results.diagnostics.curves import histogram, lowest_accepted
from decoyflow.results.diagnostics.runs import has_missed_cleavage, mass_errors
from decoyflow.scoring.winners import pick_winners
from tests.helpers import summary, table
from tests.report.cases import diagnostics


def of_method(out, method, name):
    (folder,) = out.glob(f"variants/given/*/{method}")
    return table(folder, name)


def published(frame, level):
    return frame[(frame["q_value"] <= level) & ~frame["is_decoy"] & ~frame["is_entrapment"]]


def test_curves_count_what_the_tables_hold(full):
    for method, found in diagnostics(full)["methods"].items():
        for level, curve in found["accepted"].items():
            frame = of_method(full, method, level)
            assert curve["count"] == [len(published(frame, q)) for q in curve["q"]]


def test_overlap_agrees_with_the_tables(full):
    found = diagnostics(full)["overlap"]["methods"]
    sets = {
        m: set(published(of_method(full, m, "peptides"), 0.01)["peptide"]) for m in found["sets"]
    }
    assert len(sets) == 6 and found["sets"] == {name: len(own) for name, own in sets.items()}
    truth = Counter(tuple(m for m in sets if key in sets[m]) for key in set().union(*sets.values()))
    assert all(truth[tuple(p["in"])] == p["count"] for p in found["patterns"])
    assert sum(p["count"] for p in found["patterns"]) + found["rest"] == truth.total()


@given(st.lists(st.sets(st.integers(0, 9)), max_size=3))
def test_overlap_parts_the_union(sets):
    found = overlap({str(at): np.array(list(own), np.uint64) for at, own in enumerate(sets)})
    for at, own in enumerate(sets):
        assert sum(p["count"] for p in found["patterns"] if str(at) in p["in"]) == len(own)
    assert sum(p["count"] for p in found["patterns"]) == len(set().union(*sets))


def test_the_null_is_drawn_on_the_scale_of_its_decoys(full):
    psms = of_method(full, "tdc", "psms")
    panels = diagnostics(full)["nulls"]["panels"]
    assert [panel["charges"] for panel in panels] == [[2], [3]]
    for panel in panels:
        decoys = psms["score"][psms["is_decoy"] & psms["charge"].isin(panel["charges"])]
        assert panel["decoys"] == np.histogram(decoys, panel["edges"])[0].tolist()
        fit, width = panel["fit"], panel["edges"][1] - panel["edges"][0]
        area = np.trapezoid(fit["count"], fit["score"]) / width
        seen = (decoys > fit["score"][0]).sum()
        assert abs(area - seen) < 3 * seen**0.5


def test_the_threshold_parts_accepted_from_rejected(full):
    psms, threshold = table(full), diagnostics(full)["scores"]["psms"]["threshold"]
    assert ((psms["score"] >= threshold) == (psms["q_value"] <= 0.01)).all()


def test_pep_and_model_curves_lie_on_the_tables(full):
    found, targets = diagnostics(full), table(full).query("not is_decoy")
    (curve,) = found["pep"]["psms"]
    pep = targets.groupby("score")["pep"].first()
    assert curve["pep"] == pytest.approx(pep[curve["score"]].to_numpy(), rel=1e-5)
    derived = targets["pep"].expanding().mean().to_numpy()
    for x, y in zip(curve["derived"], curve["counted"], strict=True):
        assert y == pytest.approx(targets["q_value"].iloc[np.abs(derived - x).argmin()], abs=2e-3)
    gld = of_method(full, "gld", "psms").query("not is_decoy")
    for q, rate in zip(*found["model_fdr"].values(), strict=True):
        same = gld["decoy_hit_rate"][np.isclose(gld["q_value"], q, rtol=1e-5, atol=0)]
        assert np.isclose(same, rate, rtol=1e-5).any()


def test_thinning_a_large_experiment_keeps_its_curves(monkeypatch):
    settings = AnalysisSettings(method="tdc", compare=False)
    winners = pick_winners(simulate_psms(spectra=30_000, seed=1)[0], {}, "default", settings)
    [(_, outcome, _)] = conclude(lambda _: [winners], {}, Experiment(settings, ["simulated"]))

    def at_levels():
        (pep,) = curves.pep_curves(outcome, outcome.psms)
        return np.interp([0.02, 0.1], pep["derived"], pep["counted"])

    whole = at_levels()
    monkeypatch.setattr(samples, "MOST_ROWS", 8000)
    assert (at_levels() != whole).any() and at_levels() == pytest.approx(whole, rel=0.05)


def test_lowest_accepted_needs_every_higher_row_to_pass():
    ranking = np.array([5.0, 4, 3, 2, 1])
    assert lowest_accepted(ranking, np.array([1, 1, 0, 1, 0], bool)) == 4
    assert lowest_accepted(ranking, np.zeros(5, bool)) is None


@given(st.lists(st.tuples(st.floats(-1e12, 1e12), st.booleans()), max_size=50))
def test_any_scores_get_bins(rows):
    score, is_decoy = np.array([r[0] for r in rows]), np.array([r[1] for r in rows], bool)
    found = histogram(score, {"decoys": is_decoy})
    assert (np.diff(found["edges"]) > 0).all()
    counted = found["decoys"].sum() + found["above"]["decoys"]
    assert counted == (score[is_decoy] >= found["edges"][0]).sum()


def test_stand_in_scores_do_not_squeeze_the_bins():
    score = np.append(np.linspace(0, 5, 900), np.full(100, -999.0))
    found = histogram(score, {"decoys": np.ones(1000, bool)})
    assert found["below"] == 100 and np.count_nonzero(found["decoys"]) > 10


@pytest.mark.parametrize("total", [20, 5000])
def test_the_chance_band_is_that_of_uniform_order_statistics(total):
    rank = np.array([3, 10, total - 2])
    for found, share in zip(_chance_band(rank / (total + 1), total), (0.025, 0.975), strict=True):
        assert found == pytest.approx(stats.beta.ppf(share, rank, total + 1 - rank), rel=0.03)


def test_mass_errors_start_from_the_nearest_isotope():
    found = mass_errors(np.array([1000.002, 1001.000355, 5.0]), np.array([1000.0, 1000.0, 0.0]))
    assert found == pytest.approx([2, -3, np.nan], abs=0.01, nan_ok=True)


def test_missed_cleavages_follow_the_enzyme():
    sequences = pd.Series(["AAK", "AKAR", "AKPR", "DAAD", "DAAA"], dtype="str")
    for enzyme, expected in (("trypsin", [1]), ("trypsin/P", [1, 2]), ("Asp-N", [3])):
        assert np.flatnonzero(has_missed_cleavage(sequences, ENZYMES[enzyme])).tolist() == expected


def test_only_the_miscalibrated_run_has_its_mass_error_marked(full):
    rows = tabulate_runs(summary(full), diagnostics(full)["runs"]).rows
    (odd,) = [row for row in rows if "mass_error_ppm" in row["flags"]]
    assert odd["run"].startswith("<b>") and odd["mass_error_ppm"] == pytest.approx(20, abs=0.3)


def test_an_outlier_is_both_unusual_and_large():
    assert outliers([0.5, 0.51, 0.49, 0.2, None], 0.05) == ["", "", "", "low", ""]
    assert not any(outliers([0.5, 0.5, 0.5, 0.54], 0.05))
    assert not any(outliers([0.1, 0.3, 0.5, 0.9], 0.05))
    assert not any(outliers([0.5, 0.5, 0.0], 0.05))


def test_the_rate_is_of_recorded_spectra_only_if_all_are_known():
    runs = [{"run": "a", "psms": 10, "matches": 20}, {"run": "blank", "psms": 0, "matches": 0}]
    inputs = [{"run": "a", "spectra": 100}, {"run": "blank", "spectra": 0}]
    known = tabulate_runs({"runs": runs, "inputs": inputs}, {})
    assert [row["rate"] for row in known.rows] == [0.1, None] and known.flagged == ["blank"]
    assert tabulate_runs({"runs": runs, "inputs": inputs[:1]}, {}).rows[0]["rate"] == 0.5
