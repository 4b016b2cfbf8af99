"""Nothing beside the headline changes it, and each variant is what it would be as a headline."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_engines, simulate_psms
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.registry.exports import EXPORTS
from tests.helpers import decoyflow, summary, table

TABLES = ("psms.tsv", "peptides.tsv", "proteins.tsv", "protein_counts.tsv")
ENTRAPMENT = ("--entrapment-tag", "ENTRAP_", "--entrapment-ratio", "1")


def fdr(out, *words):
    decoyflow("fdr", "--no-report", *words, "--out", out)
    return out


def differing(one, other, names=TABLES):
    return [name for name in names if (one / name).read_bytes() != (other / name).read_bytes()]


def said(out):
    """What summary.json says of the headline."""
    found = summary(out)
    found["audit"].pop("protein_methods", None)
    return {key: found[key] for key in ("method", "accepted", "pi0", "audit", "runs", "notes")}


@pytest.fixture(scope="module")
def separate(tmp_path_factory):
    """Separate searches. Some losing candidates give a winner's peptide another label or list."""
    knobs = {"runs": 2, "candidates": 2, "separate": True, "entrapment": 1.0, "proteins": 300}
    frame = simulate_psms(spectra=1500, seed=4, **knobs)[0].frame
    best = frame.groupby(["run", "spectrum"])["score"].transform("max") == frame["score"]
    winners = frame[best].groupby("is_decoy").apply(lambda own: own.nlargest(40, "score"))
    losers = frame[~best & ~frame["is_decoy"]].nlargest(80, "informative_1").index
    frame.loc[losers, ["peptide", "sequence"]] = winners[["peptide", "sequence"]].to_numpy()
    folder = tmp_path_factory.mktemp("separate")
    write_table(folder / "t.tsv", frame[~frame["is_decoy"]])
    write_table(folder / "d.tsv", frame[frame["is_decoy"]])
    return folder / "t.tsv", "--decoy-results", folder / "d.tsv", "--fdr", "5%", *ENTRAPMENT


@pytest.fixture(scope="module")
def everything(separate, tmp_path_factory):
    exports = [name for name, export in EXPORTS.items() if not export.needs_peaks]
    words = ("--method", "tdc", "--compare", "--exports", ",".join(exports))
    return fdr(tmp_path_factory.mktemp("everything"), *separate, *words)


def test_comparisons_and_exports_leave_the_headline_alone(separate, everything, tmp_path):
    alone = fdr(tmp_path / "alone", *separate, "--method", "tdc")
    compared = fdr(tmp_path / "compared", *separate, "--method", "tdc", "--compare")
    assert differing(alone, everything) == differing(alone, compared) == []
    assert said(alone) == said(compared)
    assert "single-peptide-fdr" in {note["code"] for note in summary(compared)["comparison_notes"]}
    (other,) = everything.glob("variants/given/*/mixmax")
    labels = (table(out, "peptides").set_index("peptide")["is_decoy"] for out in (alone, other))
    assert np.not_equal(*pd.concat(labels, axis=1, join="inner").to_numpy().T).any()


@pytest.mark.parametrize("method", ["gld", "spline", "mixture", "cutoffs", "rescore", "mixmax"])
def test_a_compared_method_is_what_it_would_be_alone(separate, everything, tmp_path, method):
    (compared,) = everything.glob(f"variants/given/*/{method}")
    assert summary(fdr(tmp_path, *separate, "--method", method))["method"] == method
    assert (
        differing(tmp_path / summary(tmp_path)["variant"], compared, [*TABLES, "model.json"]) == []
    )


@pytest.mark.parametrize("name", ["resampled", "provalt", "single-peptide", "cumulative"])
def test_so_is_a_compared_protein_method(separate, everything, tmp_path, name):
    fdr(tmp_path, *separate, "--method", "tdc", "--protein-method", name)
    compared = everything / summary(everything)["variant"] / f"proteins.{name}.tsv"
    assert compared.read_bytes() == (tmp_path / "proteins.tsv").read_bytes()
    assert differing(tmp_path, everything, TABLES[:2]) == []


@pytest.fixture(scope="module")
def engines(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("engines"), simulate_engines(spectra=1200, seed=2)[:2]
    for own, _ in made:
        own.write(folder / f"{own.origin.engine}.parquet")
    return sorted(folder.iterdir())


def test_a_compared_engine_is_what_it_would_be_alone(engines, tmp_path):
    both = fdr(tmp_path / "both", *engines)
    alone = fdr(tmp_path / "alone", engines[1])
    assert differing(alone, both / summary(alone)["variant"]) == []


def test_a_group_that_only_a_compared_engine_lacks_stops_nothing(engines, tmp_path):
    own = PsmTable.read(engines[0])
    words = ("--method", "tdc", "--groups", "modification:Methyl")
    own.frame.loc[own.frame["spectrum"].isin(own.frame["spectrum"][:40]), "peptide"] = (
        own.frame["sequence"] + "[Methyl]"
    )
    own.write(tmp_path / "changed.parquet")
    out = fdr(tmp_path / "out", tmp_path / "changed.parquet", engines[1], *words)
    assert set(table(out)["group"]) == {"Methyl", "not Methyl"}


def test_the_report_leaves_the_headline_alone(separate, tmp_path):
    decoyflow("fdr", *separate, "--out", tmp_path / "drawn")
    assert differing(tmp_path / "drawn", fdr(tmp_path / "bare", *separate)) == []


def test_a_real_pin_whose_labels_disagree(data, tmp_path):
    pin = data / "psms/mokapot_scope2/scope2_FP97AA.pin.gz"
    compared = fdr(tmp_path / "compared", pin, "--method", "tdc", "--compare")
    for method in ("tdc", "rescore"):
        (variant,) = compared.glob(f"variants/given/*/{method}")
        assert differing(fdr(tmp_path / method, pin, "--method", method), variant) == []
    assert said(tmp_path / "tdc") == said(compared)
