"""What the page says, for whole and for degenerate analyses."""

import base64
import re
import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from benchmarks.simulation.psms import simulate_engines, simulate_psms
from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.estimation.experiment import Experiment
from decoyflow.pipeline import conclude
from decoyflow.report.captions import CAPTIONS
from decoyflow.report.methods_text import write_methods
from decoyflow.report.page import write_report
from decoyflow.report.results import Results
from decoyflow.report.verdict import judge
from decoyflow.results.summary import publish, versions
from decoyflow.results.variants import write_variants
from decoyflow.scoring.winners import pick_winners
from tests.helpers import decoyflow, peptide, summary, write_pin
from tests.report.cases import analysed, carried, diagnostics, figures, lettering, page, text

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_each_figure_is_in_the_page_and_in_a_file(full):
    assert figures(full) == set(CAPTIONS) - {"engine_overlap", "protein_length"}
    shown = page(full).findall(".//figure")
    assert len(shown) == len(figures(full))
    for number, figure in enumerate(shown, 1):
        name = figure.get("id").removeprefix("figure-")
        data = base64.b64decode(figure.find(".//img").get("src").partition(",")[2])
        assert data == (full / "plots" / f"{name}.svg").read_bytes() and lettering(full, name)
        assert f"Figure {number}." in figure.text_content()
        assert CAPTIONS[name].good in figure.text_content()


def test_the_top_has_the_counts_and_every_note(full):
    told, top = summary(full), text(full, "result")
    assert all(f"{count:,}" in top for count in told["accepted"].values())
    assert all(note["code"] in top for note in told["notes"])
    assert "Simulated" not in top


def test_names_in_figures_are_not_mathematics(full):
    assert any(t.startswith("<i>$\\frac{$") for t in lettering(full, "feature_weights"))


def test_the_bytes_depend_on_neither_the_folder_nor_the_users_style(full, tmp_path):
    copy = shutil.copytree(full, tmp_path / "copy", ignore=shutil.ignore_patterns("*.html"))
    (copy / "plots" / "engine_overlap.svg").write_text("not ours")
    with matplotlib.rc_context({"axes.grid": True, "text.usetex": True}):
        write_report(copy, copy)
    assert (copy / "report.html").read_bytes() == (full / "report.html").read_bytes()
    assert figures(copy) == figures(full) | {"engine_overlap"}


@pytest.mark.parametrize(
    ("verdicts", "tone", "words"),
    [
        ((), "open", "was not tested"),
        (("consistent",) * 3, "good", "held for PSMs, peptides and proteins."),
        (("consistent", "consistent", "inconclusive"), "good", "for proteins the test cannot tell"),
        (("consistent", "consistent", "exceeded"), "bad", "did not hold for proteins"),
        (("inconclusive",) * 3, "open", "neither confirm nor refute"),
    ],
)
def test_the_verdict_claims_no_more_than_was_tested(full, verdicts, tone, words):
    levels = zip(("psms", "peptides", "proteins"), verdicts, strict=False)
    audit = {"entrapment": {level: {"verdict": verdict} for level, verdict in levels}}
    verdict = judge(summary(full) | {"audit": audit})
    assert verdict.tone == tone and words in verdict.sentence


def test_a_verdict_on_a_guessed_ratio_says_so(full):
    told = summary(full) | {"audit": {"entrapment": {"psms": {"verdict": "consistent"}}}}
    assert "not given" not in judge(told).detail
    assert "not given" in judge(told | {"notes": [{"code": "entrapment-ratio"}]}).detail


def test_rigged_decoys_are_the_first_thing_said(rigged):
    out = rigged
    assert text(out, "verdict").startswith("The 1% error rate did not hold for PSMs")
    assert "fdr-exceeded" in page(out).find_class("notes")[0][0].text_content()
    assert "1% was exceeded" in text(out, "methods")
    assert not figures(out) & {"mixture", "feature_weights", "provalt", "method_overlap"}


@pytest.mark.parametrize(
    ("method", "protein_method", "cited"),
    [
        ("tdc", "picked", {"Levitsky", "The"}),
        ("gld", "provalt", {"Ramos-Fernández", "Weatherly"}),
        ("spline", "single-peptide", set()),
        ("mixture", "resampled", {"Zhang", "Levitsky", "Ramos-Fernández"}),
        ("mixmax", "cumulative", {"Keich", "Levitsky", "Weatherly"}),
    ],
)
def test_the_methods_cite_what_ran(full, method, protein_method, cited):
    results = Results.read(full)
    changed = results.summary | {"method": method, "protein_method": protein_method}
    paragraph, references = write_methods(replace(results, summary=changed))
    assert {entry.split()[0] for entry in references} == cited | {"Ebadi", "Elias", "Käll", "Wen"}
    marks = list(dict.fromkeys(re.findall(r"\[(\d+)\]", paragraph)))
    assert marks == [str(number + 1) for number in range(len(references))]
    assert "rescored" not in paragraph


def test_engines_search_sets_groups_and_a_blank(tmp_path):
    made = simulate_engines(spectra=2500, seed=2, runs=2)
    tables = dict(zip(("combined", "sage", "comet"), (table for table, _ in made), strict=True))
    settings = Settings(method="gld", compare=False, groups=("charge",), demo=True, fdr=0.05)
    stored = settings.model_dump(mode="json")
    stored["search_sets"] = {"$ion_{trap": {"Fragment-Tolerance": "0.5da"}}
    names = [*sorted(set(tables["sage"].frame["run"])), "blank"]
    sets = ("default", "$ion_{trap", "default")
    runs = {n: Run(n, Path(n), n, "1", search) for n, search in zip(names, sets, strict=True)}
    found = conclude(
        lambda engine: [pick_winners(tables[engine], {}, "default", settings)],
        {},
        Experiment(settings, ["sage", "comet"], "reversed", runs),
    )
    variants = write_variants(found, tmp_path / "variants" / "reversed", headline=True)
    engines = versions({"sage": "1.2", "comet": "3.4"})
    publish(
        tmp_path,
        variants,
        [],
        {"settings": stored, "versions": engines, "inputs": [], "databases": []},
        stored=tmp_path,
        home=tmp_path,
    )
    write_report(tmp_path, tmp_path)

    peptides = [row for row in summary(tmp_path)["comparison"] if row["level"] == "peptides"]
    assert f"Comet ({peptides[2]['accepted']:,})" in lettering(tmp_path, "engine_overlap")
    assert len(diagnostics(tmp_path)["nulls"]["panels"]) == 4
    assert any("$ion_{trap" in words for words in lettering(tmp_path, "null_fits"))
    assert all("Simulated data" in lettering(tmp_path, name) for name in figures(tmp_path))
    assert "Simulated data" in text(tmp_path, "result") and "charge 3" in text(tmp_path, "groups")
    assert "0 (none)" in text(tmp_path, "run-table")
    for words in (
        "Sage (1.2) [1] and Comet (3.4) [2]",
        "0.02 Da",
        "0.5 Da",
        "reversing each protein",
    ):
        assert words in text(tmp_path, "methods")


@pytest.mark.parametrize(
    ("targets", "decoys", "accepted"),
    [
        (np.arange(300.0), np.arange(5.0), True),
        (np.arange(30.0), np.arange(30.0), False),
        (np.ones(4), np.ones(1), False),
    ],
    ids=["five-decoys", "nothing-accepted", "one-score"],
)
def test_small_results_without_charges(tmp_path, targets, decoys, accepted):
    rows = [(n, peptide(n), f"P{n // 2}", score) for n, score in enumerate(targets)]
    rows += [(n, peptide(n), f"DECOY_P{n}", score) for n, score in enumerate(decoys, 1000)]
    out = tmp_path / "out"
    decoyflow(
        "fdr", write_pin(tmp_path / "in.pin", rows), "--out", out, "--compare", "--score", "score"
    )
    assert ("was not tested" if accepted else "Nothing could be accepted") in text(out, "verdict")
    assert {"Charge unknown", "No fit: p-values are counted"} <= set(lettering(out, "null_fits"))
    assert "rescore gave way to tdc" in text(out, "comparison")
    if not accepted:
        for name in ("identifications", "method_overlap", "protein_yield", "provalt"):
            assert name not in figures(out) and "no figure." in text(out, f"figure-{name}")
        assert "No one threshold is drawn for PSMs and peptides" in text(out, "figure-scores")
    assert "rescored" not in text(out, "methods")


def test_an_experiment_without_any_match(tmp_path):
    settings, table = Settings(), simulate_psms(spectra=10, seed=1)[0]
    winners = pick_winners(table.with_frame(table.frame[:0]), {}, "default", settings)
    experiment = Experiment(settings, ["sage"], "reversed", {"blank": Run.alone("blank")})
    folder = tmp_path / "variants" / "reversed"
    variants = write_variants(conclude(lambda _: [winners], {}, experiment), folder, headline=True)
    told = {"settings": settings.model_dump(mode="json"), "versions": versions({"sage": ""})}
    publish(
        tmp_path,
        variants,
        [],
        told | {"inputs": [], "databases": []},
        stored=tmp_path,
        home=tmp_path,
    )
    write_report(tmp_path, tmp_path)
    assert "Nothing could be accepted" in text(tmp_path, "verdict")
    assert "blank" in text(tmp_path, "run-table")


def test_plain_lists_of_scores(tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "out"
    np.savetxt(tmp_path / "targets.txt", rng.normal(4 * (np.arange(1500) < 500)))
    np.savetxt(tmp_path / "decoys.txt", rng.normal(size=700))
    words = ("--decoy-results", tmp_path / "decoys.txt", "--out", out, "--compare")
    decoyflow("fdr", tmp_path / "targets.txt", *words)
    assert {"null_fits", "pep", "model_fdr", "method_overlap"} <= figures(out)
    assert not page(out).xpath("//*[@id='proteins']")
    assert "Lists of target and decoy" in text(out, "methods")
    # Below the correct scores every target is false, however unequal the lists' sizes.
    assert diagnostics(out)["pep"]["psms"][0]["observed"]["share"][0] == pytest.approx(1, abs=0.15)


def test_another_tools_q_values(tmp_path):
    frame = simulate_psms(spectra=1500, seed=1, entrapment=1.0)[0].frame.assign(q_value=0.001)
    words = ("--method", "tdc", "--entrapment-tag", "ENTRAP_")
    out = analysed(frame, tmp_path / "decoys", *words)
    assert re.search(r"q_value \(\w+\) ✕ exceeded", text(out, "checks"))
    out = analysed(frame[~frame["is_decoy"]], tmp_path / "targets", *words)
    write_report(out, out)
    assert "did not hold" in text(out, "verdict") and figures(out) == {"entrapment"}


def test_results_analysed_without_a_report_still_get_a_page(tmp_path):
    frame = simulate_psms(spectra=800, seed=1)[0].frame
    out = analysed(frame, tmp_path, "--method", "tdc", "--no-report")
    assert not list(out.glob("variants/*/diagnostics.json"))
    write_report(out, out)
    assert carried(out, "groups")["accepted"].sum() == summary(out)["accepted"]["proteins"] > 0
