"""The second search, against hand-computed peaks, the exhaustive search and known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyteomics.mass import fast_mass

from benchmarks.co_isolation import is_false, is_relative, passing, searched_mixtures, variants
from benchmarks.simulation.mixtures import simulate_mixtures
from decoyflow.co_isolation import search as second_search
from decoyflow.co_isolation.engine import WindowEngine
from decoyflow.co_isolation.exchanges import yields_to_an_exchange
from decoyflow.co_isolation.finished import as_first_searched
from decoyflow.co_isolation.peaks import fits_better_altered, without
from decoyflow.co_isolation.relatives import is_found_again, without_relatives
from decoyflow.co_isolation.search import with_second_search
from decoyflow.co_isolation.windows import suggest_searching, with_windows
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.engines.builtin.searcher import BuiltinSearcher
from decoyflow.engines.shared.base import Task
from decoyflow.engines.shared.queries import make_queries
from decoyflow.estimation.second import common_scale
from decoyflow.io.notes import Notes
from decoyflow.scoring.parts import Part
from decoyflow.spectra.model import INDEX_TYPES, Spectra, offsets_of

SEARCH = SearchSettings()
FIRST, SECOND = "ELVNSLIVESK", "GAFDTHWYPQR"


def ions(sequence):
    cuts = range(1, len(sequence))
    b = [fast_mass(sequence[:at], ion_type="b", charge=1) for at in cuts]
    return b + [fast_mass(sequence[at:], ion_type="y", charge=1) for at in cuts]


def spectra_of(*peak_lists, selected=FIRST, **columns):
    ids = [str(number) for number in range(1, len(peak_lists) + 1)]
    index = pd.DataFrame({"spectrum": ids, "native_id": ids, "position": range(len(ids))})
    index = index.assign(precursor_mz=fast_mass(selected, charge=2), charges="2", rt_seconds=1.0)
    mz = np.concatenate([np.sort(peaks) for peaks in peak_lists])
    offsets = offsets_of(np.array([len(peaks) for peaks in peak_lists]))
    index = index.astype(INDEX_TYPES).assign(**columns)
    return Spectra(index, offsets, mz, np.ones(len(mz), np.float32), "mgf")


def matches(*rows):
    frame = pd.DataFrame(rows, columns=["spectrum", "sequence", "score"])
    return frame.assign(peptide=frame["sequence"], charge=2)


def test_a_match_takes_its_ions_their_companions_and_nothing_else():
    y7, b5 = fast_mass(FIRST[-7:], ion_type="y", charge=1), FIRST[:5]
    companions = [y7 + 1.00335, y7 + 2.0067, y7 - 18.0106, y7 - 17.0265, (y7 + 1.00728) / 2]
    companions += [fast_mass(b5, ion_type="a", charge=1), fast_mass(FIRST, charge=2)]
    kept = [y7 + 0.03, y7 - 1.00335, *ions(SECOND)]
    peaks = [*ions(FIRST), *companions, *kept]
    left = without(spectra_of(peaks, peaks), matches(("2", FIRST, 1.0)), SEARCH)
    assert left.peaks(0)[0].tolist() == sorted(peaks)
    assert left.peaks(1)[0].tolist() == sorted(kept)


@pytest.mark.parametrize("actual", ["ELVDSLIVESK", "ELTNSLIVESK", "QLVNSLIVESK", "ELVNSLIVESE"])
def test_a_relative_of_the_selected_peptide_is_told_from_a_neighbour(actual):
    spectra = spectra_of(ions(actual), ions(FIRST), selected=actual)
    found = matches(("1", FIRST, 1.0), ("2", FIRST, 1.0))
    assert fits_better_altered(found, spectra, SEARCH).tolist() == [True, False]


@pytest.mark.parametrize("actual", ["ELVDSLIVESK", "ELTNSLIVESK", "QLVNSLIVESK", "ELVNSLIVQSK"])
def test_a_match_yields_to_an_unlisted_relative_but_not_to_its_own_isotopes(actual):
    isotopes = [mz + step * 1.00335 for mz in ions(FIRST) for step in (0, 1, 2)]
    spectra = spectra_of(ions(actual), ions(FIRST), isotopes, selected=SECOND)
    spectra.intensity[-len(isotopes) :] = np.tile([1, 9, 9], len(isotopes) // 3)
    found = matches(*((name, FIRST, 1.0) for name in "123"))
    search = SearchSettings(fragment_tolerance="0.05 Da")
    yields = yields_to_an_exchange(found, np.ones(3, dtype=bool), spectra, search)
    assert yields.tolist() == [True, False, False]


@pytest.mark.parametrize("isotope", [0, 1])
def test_where_no_fragment_tells_the_selected_precursor_decides(isotope):
    """The two differ in their first residue, so they have all y ions in common."""
    b, y = np.split(np.array(ions(FIRST)), 2)
    selected = fast_mass("Q" + FIRST[1:], charge=2) + isotope * 1.00335 / 2
    spectra = spectra_of(y, [*y, b[3]], y, y, precursor_mz=[*[selected] * 3, selected + 0.2])
    found = matches(*((name, FIRST, 1.0) for name in "1234"))
    yields = yields_to_an_exchange(found, np.array([True, True, False, True]), spectra, SEARCH)
    assert yields.tolist() == [True, False, False, False]


def test_a_first_candidate_is_not_found_again_nor_is_what_it_outscores():
    found = matches(
        *(("1", SECOND, 9.0), ("1", "ELVNSLLVESK", 5.0), ("1", "AAAK", 4.0)),
        *(("2", FIRST, 3.0), ("3", "ELVDSLIVESK", 30.0)),
    )
    winners = matches(("1", "GGGK", 2.0), ("3", FIRST, 1.0))
    again = is_found_again(found, [winners, matches(("1", FIRST, 1.0))], winners)
    assert without_relatives(found, again)["score"].tolist() == [9.0, 3.0]


def test_close_relatives_give_no_second_match_unless_one_leads_clearly():
    """In 1 they are not the best, and in 3 the rival is itself dropped."""
    found = matches(
        *(("1", SECOND, 21.0), ("1", FIRST, 20.0), ("1", "ELVDSLIVESK", 18.0)),
        *(("2", FIRST, 20.0), ("2", "ELVDSLIVESK", 10.0), ("2", SECOND, 19.5)),
        *(("3", FIRST, 20.0), ("3", "ELVDSLIVESK", 18.0)),
    )
    kept = without_relatives(found, np.arange(8) == 7)[["spectrum", "sequence"]]
    assert kept.to_numpy().tolist() == [["1", SECOND], ["2", FIRST], ["2", SECOND]]


def test_windows_come_from_the_file_then_the_user_and_are_else_assumed():
    ends = {"isolation_lower": [600, np.nan, 400], "isolation_upper": [604, np.nan, 800]}
    spectra = spectra_of([100.0], [100.0], [100.0], **ends)
    for width, expected, codes in (1.4, 1.4, set()), (None, 2, {"isolation-window-assumed"}):
        index = with_windows(spectra, width, "run", notes := Notes(quiet=True)).index
        widths = index["isolation_upper"] - index["isolation_lower"]
        assert widths.tolist() == pytest.approx([4, expected])
        assert notes.codes() == codes | {"isolation-window-too-wide"}


@pytest.mark.parametrize(("width", "is_said"), [(0.7, False), (np.nan, False), (2.0, True)])
def test_only_wide_windows_draw_the_hint(width, is_said):
    spectra = spectra_of([100.0], isolation_lower=600.0, isolation_upper=600 + width)
    suggest_searching(spectra, notes := Notes(quiet=True))
    assert bool(notes.codes()) == is_said


def test_second_scores_are_moved_to_where_the_first_decoys_lie():
    first = np.random.default_rng(1).gumbel(size=200)
    is_second, is_decoy = np.arange(400) >= 200, np.arange(400) % 2 == 0
    score = np.r_[first, 100 + 7 * first]
    moved = common_scale(score, is_second, is_decoy)(score, is_second)
    assert moved == pytest.approx(np.r_[first, first])
    without_decoys = common_scale(score, is_second, is_decoy & is_second)(score, is_second)
    assert without_decoys[is_second].max() < first.min()


@pytest.fixture(scope="module")
def mixtures():
    return simulate_mixtures(3, spectra=1200, proteins=200, variants=0)


@pytest.fixture(scope="module")
def searched(mixtures):
    return searched_mixtures(mixtures, seed=1)


def test_the_shortlist_keeps_the_best_of_an_exhaustive_search(mixtures, tmp_path):
    """An ordinary search at ±1.5 m/z has the same candidates, less those below the window."""
    mixtures.write_fasta(fasta := tmp_path / "all.fasta")
    wide = SearchSettings(precursor_tolerance="3 Da", isotope_errors=(0, 1))
    task = Task(wide, fasta, tmp_path, 1, 2000, Notes(quiet=True))
    spectra = mixtures.spectra.take(mixtures.spectra.index["charges"].to_numpy() == "2")
    queries = make_queries(spectra, (2,), 2)
    quick, whole = (
        searcher(queries).frame.sort_values("xcorr").groupby("query").last()
        for searcher in (WindowEngine("builtin", EngineOptions()).open(task), BuiltinSearcher(task))
    )
    assert whole["scored_candidates"].median() > 50
    assert quick["scored_candidates"].tolist() == whole["scored_candidates"].tolist()
    assert (quick["peptide"] == whole["peptide"]).mean() > 0.995


def test_second_peptides_are_found_and_relatives_of_the_first_are_not(mixtures, searched):
    second = passing(next(variants(*searched)).outcome)["second PSMs"]
    assert len(second) > 0.5 * (mixtures.truth["second"] != "").sum()
    assert is_false(mixtures, "PSMs", second).mean() < 0.025
    # Nearly every first peptide has a relative in its window, which owns half of its ions.
    pairs = zip(second["sequence"], mixtures.truth["first"].loc[second["spectrum"]], strict=True)
    assert sum(len(a) == len(b) and sum(map(str.__ne__, a, b)) <= 1 for a, b in pairs) <= 2


def test_relatives_are_not_left_for_the_decoys_to_count():
    """No model is needed to see it: whatever stays a candidate may be promoted."""
    made = simulate_mixtures(7, spectra=600, proteins=100, variants=0.2)
    second = searched_mixtures(made, seed=1)[0].second.frame
    wrong = is_false(made, "PSMs", second)
    assert (~wrong).sum() > 150
    assert is_relative(made, second[wrong]).sum() < 0.04 * (~wrong).sum()


def test_every_method_counts_second_matches_apart_and_leaves_the_first_alone(searched):
    part, *rest = searched
    options = {"compare": True, "groups": ["charge"], "fdr": 0.05}
    alone, both = (variants(own, *rest, **options) for own in (replace(part, second=None), part))
    for before, after in zip(alone, both, strict=True):
        old, new = passing(before.outcome), passing(after.outcome)
        assert "precursor" not in old["PSMs"] and len(new["peptides"]) > len(old["peptides"])
        first = new["PSMs"].query("precursor == 1").drop(columns="precursor")
        pd.testing.assert_frame_equal(*(f.reset_index(drop=True) for f in (first, old["PSMs"])))


def test_the_q_values_of_second_matches_are_counted_among_themselves(searched):
    outcome = next(variants(*searched, method="tdc")).outcome
    own = outcome.psms.column("precursor") > 1
    score = outcome.matches.column("score", outcome.psms.rows)[own]
    is_decoy, above = outcome.psms.is_decoy[own], score[:, None] >= score
    fdr = (above[is_decoy].sum(axis=0) + 1) / np.maximum(above[~is_decoy].sum(axis=0), 1e-9)
    assert outcome.psms.q_value[own] == pytest.approx(
        np.where(above, fdr, 1).min(axis=1).clip(0, 1)
    )


def test_several_engines_share_one_second_search(mixtures, searched):
    part, database, search = searched
    table = part.tables["builtin"]
    other = replace(table, origin=replace(table.origin, engine="other"))
    given = mixtures.spectra, database, search
    both = with_second_search(Part(part.tables | {"other": other}), *given, seed=1, notes=Notes())
    each = variants(both, database, search, method="tdc")
    found = [passing(own.outcome)["second PSMs"] for own in each]
    assert len(found) == 3 and len({len(frame) for frame in found}) == 1 and len(found[0]) > 250
    assert set(found[0]["engines"]) == {"builtin"}


def test_finished_results_get_decoys_and_their_declared_modifications(mixtures, searched):
    part, database, _ = searched
    table = part.tables["builtin"]
    declared = {"fixed_modifications": (), "variable_modifications": ("Acetyl (K)",)}
    origin = replace(table.origin, decoy_tag="rev_", **declared)
    frame = table.frame.assign(spectrum=table.frame["spectrum"] + "@1000.5")
    part = Part({"builtin": replace(table, frame=frame, origin=origin)})
    targets = replace(database, proteins=database.proteins[~database.proteins["is_decoy"]])
    stated = SearchSettings(variable_modifications=(), missed_cleavages=1)
    own, search = as_first_searched(part, targets, stated, notes := Notes(quiet=True))
    assert (search.fixed_modifications, search.variable_modifications) == ((), ())
    second = with_second_search(part, mixtures.spectra, own, search, seed=1, notes=notes).second
    decoys = second.frame[second.frame["is_decoy"]]
    assert decoys["proteins"].str.startswith("rev_").all()
    assert 0.4 < len(decoys) / len(second.frame) < 0.55


def test_many_decoys_are_drawn_for_second_matches_or_that_is_said(monkeypatch):
    small = simulate_mixtures(1, spectra=120, proteins=20, variants=0)
    part, database, search = searched_mixtures(small, seed=1, decoys=50)
    second = passing(next(variants(part, database, search)).outcome)["second PSMs"]
    assert 10 < len(second) < 100 and is_false(small, "PSMs", second).sum() <= 1
    monkeypatch.setattr(second_search, "_MOST_WITH_TWINS", 1000)
    part = with_second_search(
        part, small.spectra, database, search, seed=1, notes=(said := Notes())
    )
    assert said.codes() == {"co-isolated-not-searched"}
    assert set(passing(next(variants(part, database, search)).outcome)["PSMs"]["precursor"]) == {1}


@pytest.fixture(scope="module")
def few():
    mixtures = simulate_mixtures(1, spectra=100, proteins=20)
    return mixtures.spectra, *searched_mixtures(mixtures, seed=1)


def test_the_order_of_rows_and_the_threads_change_nothing(few):
    spectra, part, database, search = few
    table = part.tables["builtin"]
    turned = Part({"builtin": table.with_frame(table.frame[::-1])})
    spectra = spectra.take(np.arange(len(spectra))[::-1])
    again = with_second_search(turned, spectra, database, search, seed=1, threads=2, notes=Notes())
    frames = (
        own.second.frame.sort_values(["spectrum", "peptide", "charge"]) for own in (part, again)
    )
    pd.testing.assert_frame_equal(*(frame.reset_index(drop=True) for frame in frames))


@pytest.mark.parametrize("window", [(400.0, 1200.0), (9000.0, 9002.0)])
def test_a_run_without_second_candidates_is_analysed(few, window):
    spectra, part, database, search = few
    index = spectra.index.assign(isolation_lower=window[0], isolation_upper=window[1])
    given = replace(spectra, index=index), database, search
    part = with_second_search(part, *given, seed=1, notes=Notes())
    assert next(variants(part, database, search)).audit["co_isolated"] == {"psms": 0, "peptides": 0}


def test_a_run_without_first_candidates_has_no_second_ones(few):
    spectra, part, database, search = few
    table = part.tables["builtin"]
    blank = Part({"builtin": table.with_frame(table.frame[:0])})
    assert with_second_search(
        blank, spectra, database, search, seed=1, notes=Notes()
    ).second.frame.empty
