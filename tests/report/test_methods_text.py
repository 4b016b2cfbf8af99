"""Each sentence of the methods paragraph is said when it is so, and only then."""

import json
import tarfile

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.engines import EngineOptions
from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.database.build import build_database
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.notes import Notes
from decoyflow.pipeline import estimate
from decoyflow.report import page
from decoyflow.results.summary import publish, versions
from decoyflow.results.variants import write_variants
from decoyflow.scoring.parts import Part
from decoyflow.spectra.ions import describe_ions
from tests.helpers import decoyflow, peptide, summary, table, write_pin
from tests.promises import surface
from tests.report.cases import analysed, figures, text


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(page, "draw_figures", lambda results: {})


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Small inputs, and the folders that the first release made of them."""
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(surface.RELEASES / "d19208c" / surface.SAMPLES) as archive:
        archive.extractall(folder, filter="data")
    return folder


def check(out, said, unsaid=()):
    paragraph = text(out, "methods")
    assert [words for words in said if words not in paragraph] == [], paragraph
    assert [words for words in unsaid if words in paragraph] == [], paragraph


OPTIONAL = ("mapped", "entrapment", "calibrated", "groups defined", "separate", "divided", "joined")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", ["target-decoy searches [1] of 1 run by Comet [2] were", "each spectrum"]),
        ("msgfplus.pin", ["by Comet [2] and MS-GF+ [3]", "joined", "by the combined score"]),
        ("--groups charge", ["PSMs and peptides was held within groups defined by “charge”"]),
        ("--groups run", []),
        ("--set decoy_ratio=2", ["Decoy counts were divided by 2,"]),
        ("--set estimator=classic", ["2 × decoys / (targets + decoys)"]),
        ("--entrapment-tag 1", ["tested with entrapment sequences", "(assumed to be 1 per"]),
        ("--entrapment-tag 1 --entrapment-ratio 3", ["with entrapment sequences", "(3 per"]),
        ("--protein-method single-peptide", ["peptides were accepted, and the peptides gave"]),
        ("--protein-method provalt --set proteins.provalt_estimator=paper", ["(decoys) / targets"]),
    ],
)
def test_finished_results(released, undrawn, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(released / "inputs")
    decoyflow("fdr", "comet.pin", *words.split(), "--method", "tdc", "--out", tmp_path)
    check(tmp_path, said, [word for word in OPTIONAL if word not in " ".join(said)])


def test_results_with_their_fasta(released, undrawn, tmp_path):
    """Decoys that are reversed by peptide cannot be rebuilt from the targets."""
    results, targets = released / "search/psms.tsv", released / "inputs/proteins.fasta"
    words = ("fdr", results, "--method", "tdc", "--split-precursors", "--out", tmp_path, "--fasta")
    decoyflow("decoys", targets, "--entrapment", "shuffled", "--out", tmp_path / "whole.fasta")
    decoyflow(*words, tmp_path / "whole.fasta")
    check(tmp_path, ["mapped to the proteins of whole.fasta", "best match to each precursor"])
    decoyflow(*words, targets)
    check(tmp_path, ["kept the proteins that the search had given"], ["mapped"])


@pytest.mark.parametrize(("score", "applies"), [("lnExpect", True), ("xcorr", False)])
def test_a_calibration_is_cited_only_if_it_applied(released, undrawn, tmp_path, score, applies):
    calibration = json.loads((released / "inputs/calibration.json").read_text())
    calibration["engines"] = {"comet": calibration["engines"]["sage"] | {"score": score}}
    (tmp_path / "c.json").write_text(json.dumps(calibration))
    words = ("--calibration", tmp_path / "c.json", "--set", "database_residues=1e6")
    decoyflow("fdr", released / "inputs/comet.pin", "--method", "tdc", "--out", tmp_path, *words)
    assert ("were calibrated" in text(tmp_path, "methods")) == applies
    assert (table(tmp_path)["calibration"] != "none").any() == applies


@pytest.mark.parametrize(
    ("words", "knobs", "said", "unsaid"),
    [
        ("rescore", {}, ["rescored", "(decoys + 1) / targets"], ["ranked by the"]),
        ("mixture", {}, ["the score and deltaCn, cross-fitted by peptide for each charge"], []),
        ("mixture", {"spectra": 500}, ["cross-fitted by peptide."], ["each charge"]),
        ("cutoffs", {"delta": False}, ["on the score, cross-fitted", "rounded up"], ["delta"]),
        ("cutoffs --features informative_1", {}, ["the score and informative_1"], ["delta"]),
        ("mixture", {"spectra": 60}, ["PSMs were ranked by the score."], ["Gaussian"]),
        ("gld --set estimator=classic", {}, ["for each charge from generalized"], ["2 ×", "ranks"]),
        ("gld --set gld.expected=targets", {}, ["the number of targets"], []),
        ("gld", {"spectra": 30}, ["from the decoys’ ranks.", "isotonic"], ["lambda", "spline"]),
        ("spline", {}, ["mean posterior error", "smoothing spline"], ["isotonic", "decoys + 1"]),
        ("tdc --split-precursors", {}, ["best match to each spectrum"], []),
    ],
)
def test_each_method_and_fallback(undrawn, tmp_path, words, knobs, said, unsaid):
    frame = simulate_psms(**{"spectra": 1800, "seed": 1} | knobs)[0].frame
    frame = frame.rename(columns={"delta": "deltaCn"})
    check(analysed(frame, tmp_path, "--method", *words.split()), said, unsaid)


def test_separate_searches_under_mixmax(undrawn, tmp_path):
    scores = np.random.default_rng(0).normal(size=(2, 300))
    scores[0, :150] += 4
    files = [
        write_pin(
            tmp_path / tag / "a.pin",
            [(n, tag[0] + peptide(n), f"{tag}_{n}", s) for n, s in enumerate(own)],
        )
        for tag, own in zip(("P", "DECOY"), scores, strict=True)
    ]
    words = ("--method", "mixmax", "--score", "score", "--out", tmp_path / "out")
    decoyflow("fdr", files[0], "--decoy-results", files[1], *words)
    said = [
        "separate target and decoy",
        "mix-max",
        "of peptides came from (decoys + 1)",
        "share of",
    ]
    check(tmp_path / "out", said, ["Only the best"])


def test_lists_of_scores_ignore_most_settings(released, undrawn, tmp_path):
    rng = np.random.default_rng(0)
    np.savetxt(tmp_path / "t.txt", rng.normal(4 * (np.arange(600) < 300)))
    np.savetxt(tmp_path / "d.txt", rng.normal(size=400))
    words = ["--fasta", released / "inputs/proteins.fasta", "--split-precursors", "--out", tmp_path]
    words += ["--set", "decoy_ratio=2", "--set", "estimator=classic", "--entrapment-tag", "X"]
    decoyflow("fdr", tmp_path / "t.txt", "--decoy-results", tmp_path / "d.txt", *words)
    unsaid = [*OPTIONAL, "2 ×", "Only the best", "peptide-level", "protein group", "rescored"]
    check(tmp_path, ["Lists of target and decoy", "scaled by the share of false targets"], unsaid)


def test_an_audit_of_another_tools_q_values(undrawn, tmp_path):
    frame = simulate_psms(spectra=600, seed=1, entrapment=1.0)[0].frame.assign(q_value=0.001)
    out = analysed(frame[~frame["is_decoy"]], tmp_path, "--entrapment-tag", "ENTRAP_")
    check(out, ["were audited", "1% was exceeded"], ["ranked", "Posterior", "were estimated"])


@pytest.mark.parametrize(("engine", "separate"), [("sage", False), ("mine", True)])
def test_a_search(released, undrawn, tmp_path, engine, separate):
    """The settings say the opposite of what the database and the matches do."""
    settings = Settings(method="tdc", compare=False, separate_searches=not separate)
    options = {"sage": EngineOptions(extra={"max_peaks": 99})}
    settings = settings.model_copy(update={"engine_options": options})
    notes, fasta = Notes(quiet=True), [released / "inputs/proteins.fasta"]
    built = build_database(
        fasta,
        kind="reversed",
        settings=settings.database,
        digestion=settings.search.digestion,
        entrapment="shuffled",
        seed=1,
        notes=notes,
    )
    entries = built.proteins.iloc[::3]
    sequence = entries["sequence"].str[:15]
    frame = pd.DataFrame({"peptide": sequence, "sequence": sequence, "proteins": entries["id"]})
    frame = frame.assign(run="a", spectrum=entries["id"], charge=2, is_decoy=entries["is_decoy"])
    frame = frame.assign(score=np.linspace(9, 0, len(frame))).reset_index(drop=True)
    matches = PsmTable(frame, Origin(engine, "peaks", separate=separate))
    runs, databases = {"a": Run.alone("a")}, {"default": built}
    experiment = Experiment(settings, [engine], "reversed", runs, databases, settings.search)
    found = estimate([Part({engine: matches})], experiment, notes)
    variants = write_variants(found, tmp_path / "variants/reversed", headline=True)
    told = {"settings": settings.model_dump(mode="json"), "versions": versions({engine: "1"})}
    told |= {"inputs": [], "databases": [{"kind": "reversed", "search": "default", **built.stats}]}
    notes.info("ions-from-spectra", describe_ions(("c", "z")))
    publish(tmp_path, variants, notes, told, stored=tmp_path, home=tmp_path)
    page.write_report(tmp_path, tmp_path)
    said = ["against proteins.fasta (", "b and y fragment ions", "shuffled entrapment", "reversing"]
    said += ["without their initial methionine", "by electrons were searched for c and z• ions"]
    either = ["separately from", "A custom command ran mine"], ["together with", "Sage (1) [1]"]
    either[1].append("given the parameters max_peaks = 99")
    check(tmp_path, said + either[not separate], either[separate])


@pytest.mark.parametrize(
    ("folder", "said"),
    [
        ("search", ["against proteins.fasta", "shuffled entrapment", "doi:10.1186/1745-6150-2-26"]),
        ("finished", ["by Comet [2]"]),
    ],
)
def test_the_first_releases_folders_still_get_their_report(released, tmp_path, folder, said):
    page.write_report(released / folder, tmp_path)
    check(tmp_path, [*said, f"{summary(released / folder)['accepted']['psms']:,} PSMs"])
    assert {"scores", "null_fits", "protein_yield"} <= figures(tmp_path)
