"""Several engines as one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_engines
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.methods import rescore
from decoyflow.scoring.combine import combine
from decoyflow.scoring.common_scale import Listing, minus_log10_p, significance
from decoyflow.scoring.winners import best_rows
from decoyflow.stats.fdr import q_values
from tests.helpers import decoyflow, table


def simulated(seed=1, spectra=3000, **knobs):
    drawn = simulate_engines(spectra=spectra, seed=seed, candidates=2, **knobs)
    correct = pd.concat([own.frame[truth["correct"]] for own, truth in drawn])
    pairs = set(zip(correct["spectrum"], correct["peptide"], strict=True))
    return {own.origin.engine: own for own, _ in drawn}, pairs


def combined(tables, notes=None, engines=None):
    return combine(tables, engines or list(tables), seed=1, notes=notes or Notes(quiet=True))


def changed(tables, **columns):
    own = tables["simulated2"]
    return tables | {"simulated2": own.with_frame(own.frame.assign(**columns))}


def listed(engine, rows):
    frame = pd.DataFrame(rows, columns=["spectrum", "peptide", "proteins", "score", "sim"])
    frame = frame.assign(
        run="run",
        charge=np.int16(2),
        sequence=frame["peptide"],
        is_decoy=frame["proteins"].str.startswith("DECOY_"),
        q_value=0.0,
    )
    return PsmTable(frame, Origin(engine, "score", label_derived=("q_value",)))


def test_a_case_by_hand():
    one = listed("one", [("1", "PEPTIDEK", "DECOY_B", 9.0, 0.2), ("1", "AAAK", "C", 5.0, 0.1)])
    two = listed("two", [("1", "PEPTLDEK", "A", 70.0, 0.4), ("2", "CCCK", "D", 20.0, 0.3)])
    notes = Notes(quiet=True)
    result = combined({"two": two, "one": one}, notes)
    frame = result.frame.set_index("peptide").loc[["PEPTLDEK", "AAAK", "CCCK"]]
    assert len(result.frame) == 3 and not frame["is_decoy"].any()
    assert frame["proteins"].tolist() == ["A;DECOY_B", "C", "D"]
    assert frame["engines"].tolist() == ["one;two", "", "two"]
    assert frame["sim"].tolist() == pytest.approx([0.3, 0.1, 0.3])
    # Each null is one score, so ln p falls by 1 for each unit above it.
    assert frame["score"].tolist() == pytest.approx([(4 + 50) / 2 / np.log(10), 0, 0])
    assert not any("q_value" in name for name in result.features)
    assert "scale-without-decoys" in notes.codes()


def test_the_common_scale_is_a_p_value():
    rng = np.random.default_rng(1)
    found = minus_log10_p(-np.log(10.0 ** -np.arange(1.0, 6)), rng.exponential(size=5000))
    assert found == pytest.approx([1, 2, 3, 4, 5], rel=0.12)


def test_no_decoy_is_judged_by_a_null_that_holds_it():
    own = simulated()[0]["simulated1"]
    listing = Listing.of(own.frame, own.origin, 1)
    row = listing.winners[listing.is_decoy[listing.winners]][0]
    values = []
    for score in 100.0, 200.0, 300.0:
        listing.frame.loc[row, "score"] = score
        values.append(significance(listing, 1, Notes(quiet=True))[row])
    assert values[2] - values[1] == pytest.approx(values[1] - values[0])


@pytest.mark.parametrize("knobs", [{"disagreement": 0.1}, {}, {"separate": True}])
def test_dependent_engines_keep_to_the_level(knobs):
    false = accepted = 0
    for seed in range(6):
        tables, correct = simulated(seed, separation=3, **knobs)
        result = combined(tables)
        won = result.frame.take(best_rows(result, 1))
        q = q_values(won["score"].to_numpy(), won["is_decoy"].to_numpy())
        passing = won[(q <= 0.05) & ~won["is_decoy"]]
        pairs = zip(passing["spectrum"], passing["peptide"], strict=True)
        false, accepted = (
            false + sum(pair not in correct for pair in pairs),
            accepted + len(passing),
        )
    assert accepted > 5000
    assert 0.035 < false / accepted < 0.06


def test_order_and_other_runs_change_nothing():
    tables, _ = simulated(runs=2, integer_scores=True)
    whole = combined(tables).frame
    shuffled = {
        name: own.with_frame(own.frame.sample(frac=1, random_state=1))
        for name, own in reversed(tables.items())
    }
    apart = [
        combined({n: t.with_frame(t.frame[t.frame["run"] == run]) for n, t in shuffled.items()})
        for run in sorted(set(whole["run"]))
    ]
    joined = pd.concat([own.frame for own in apart], ignore_index=True)
    pd.testing.assert_frame_equal(joined, whole, check_exact=True)


def test_a_run_may_lack_engines_or_matches():
    tables, _ = simulated()
    empty = {name: own.with_frame(own.frame[:0]) for name, own in tables.items()}
    notes, types = Notes(quiet=True), combined(tables).frame.dtypes
    lacking = combined(tables | {"simulated2": empty["simulated2"]}, notes).frame
    assert lacking.dtypes.equals(types) and combined(empty).frame.dtypes.equals(types)
    assert lacking["simulated2:log_significance"].isna().all()
    assert notes.codes() == {"engine-missing"}


@pytest.mark.parametrize(
    "knobs", [{}, {"disagreement": 2}, {"decoy_ratio": 3}, {"decoy_ratio": 0.3}, {"repeats": 10}]
)
def test_one_database_is_not_refused(knobs):
    notes = Notes(quiet=True)
    combined(simulated(**knobs)[0], notes)
    assert notes.codes() == set()


@pytest.mark.parametrize("ending", ["", "K"])
def test_other_decoys_are_refused_even_if_some_are_shared(ending):
    tables, _ = simulated()
    frame = tables["simulated2"].frame
    other = frame["is_decoy"] & frame["sequence"].str.endswith(ending)
    assert other.sum() > frame["is_decoy"].sum() / 3
    peptide = frame["peptide"].where(~other, "W" + frame["peptide"])
    with pytest.raises(DecoyflowError, match="different decoys"):
        combined(changed(tables, peptide=peptide, sequence=peptide))


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        ("proteins", lambda text: text.str.replace(";", "_2;") + "_2", "different databases"),
        ("spectrum", lambda text: "index=" + text, "share no spectrum"),
        ("spectrum", lambda text: (text.astype(int) + 1).astype("str"), "number the spectra"),
    ],
)
def test_other_proteins_and_spectra_are_refused(column, change, message):
    tables, _ = simulated()
    with pytest.raises(DecoyflowError, match=message):
        combined(changed(tables, **{column: change(tables["simulated2"].frame[column])}))


def test_database_names_decide_only_without_evidence():
    def named(spectra, *names):
        tables = simulated(spectra=spectra, engines=2)[0].items()
        return {
            engine: replace(own, origin=replace(own.origin, database=name))
            for (engine, own), name in zip(tables, names, strict=True)
        }

    with pytest.raises(DecoyflowError, match="name different databases"):
        combined(named(10, "human.fasta", "yeast.fasta"))
    assert len(combined(named(10, "C:\\db\\yeast.fasta", "yeast.fasta.pro")).frame)
    notes = Notes(quiet=True)
    combined(named(3000, "human.fasta", "copy.fasta"), notes)
    assert notes.codes() == {"database-names"}


def test_fdr_makes_the_combination_its_headline(tmp_path):
    tables, _ = simulated(separation=3, disagreement=1.0)
    for name, own in tables.items():
        own.write(tmp_path / f"{name}.parquet")
    out = tmp_path / "out"
    decoyflow("fdr", *sorted(tmp_path.glob("*.parquet")), "--no-report", "--out", out)
    psms = table(out)
    assert psms["spectrum"].is_unique and ";".join(tables) in set(psms["engines"])
    variants = [out / "variants" / "given" / name / "rescore" for name in ("combined", *tables)]
    assert table(variants[0]).equals(psms)
    found = [len(table(own, "peptides").query("q_value <= 0.01")) for own in variants]
    assert found[0] > 1.01 * max(found[1:])


def test_the_combination_declares_modifications_only_if_every_engine_does():
    def declared(*lists):
        made = (own for own, _ in simulate_engines(spectra=300, seed=1))
        tables = {
            own.origin.engine: replace(
                own,
                origin=replace(
                    own.origin, fixed_modifications=fixed, variable_modifications=fixed and ()
                ),
            )
            for own, fixed in zip(made, lists, strict=False)
        }
        origin = combine(tables, list(tables), seed=1, notes=Notes(quiet=True)).origin
        return origin.fixed_modifications, origin.variable_modifications

    both, one = ("Carbamidomethyl (C)", "TMT6plex (K)"), ("Carbamidomethyl (C)",)
    assert declared(both, one) == (one, ("TMT6plex (K)",))
    assert declared(both, None) == (None, None)


def test_engines_share_one_prior_unless_the_first_version_is_asked_for():
    both = combined(simulated(spectra=1500, useless=10)[0])

    def noise(table, version):
        options = {"features": None, "seed": 1, "notes": Notes(quiet=True), "trees": False}
        model = rescore.fit(table, scoring_version=version, **options)
        weights = pd.DataFrame([fold["weights"] for fold in model["folds"]])
        return (weights.filter(like="useless") ** 2).to_numpy().mean()

    assert noise(both, 2) < 0.5 * noise(both, 1)
    alone = simulated(spectra=1500, useless=10)[0]["simulated1"]
    assert noise(alone, 2) == pytest.approx(noise(alone, 1), rel=0.05)
