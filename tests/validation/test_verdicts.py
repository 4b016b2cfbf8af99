"""The audit's verdict, from the command line down, on rigged, honest and real inputs."""

import pandas as pd
import pytest

from benchmarks.validation import searched, simulated
from benchmarks.validation.figures import false_shares, share_cell, where
from benchmarks.validation.page import failures
from decoyflow.registry.methods import METHODS


@pytest.mark.parametrize("rig", simulated.RIGGED)
def test_a_rigged_input_is_exceeded(rig):
    found = simulated.through_command(simulated.RIGGED[rig][1], seed=1)
    assert found["false_share"] > 0.02
    assert "exceeded" in found["verdicts"].values() and "fdr-exceeded" in found["alarms"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_honest_input_draws_no_warning(seed):
    found = simulated.through_command({"spectra": 12_000}, seed)
    assert found["false_share"] < 0.02
    assert "exceeded" not in found["verdicts"].values() and not found["alarms"]


def test_every_method_meets_the_truth():
    found = simulated.honest({"separate": True}, seed=1)
    lists = where(pd.DataFrame(found["lists"]), fdr=0.05, protein_method="")
    assert set(lists["method"]) == set(METHODS) and not lists["fell_back"].any()
    assert (lists["false"] / lists["accepted"]).between(0.025, 0.075).all()
    assert (lists["entrapments"] / lists["false"]).between(0.3, 0.7).all()


def test_the_page_fails_a_method_that_is_surely_too_high():
    shared = {"method": "tdc", "level": "psms", "protein_method": "", "fdr": 0.01, "accepted": 1000}
    false = {"sure": [19, 19, 20, 21, 21], "noisy": [0, 40], "low": [4, 6]}
    means = false_shares(
        pd.DataFrame(shared | {"name": name, "false": n} for name in false for n in false[name])
    )
    assert failures(means) == "PSMs in sure"
    assert share_cell(where(means, name="sure")) == "**2.00 ± 0.04** (980)"


def audited(found):
    lists = where(pd.DataFrame(found["lists"]), fdr=0.01)
    assert set(lists["method"]) >= set(METHODS) - {"mixmax"}
    assert "exceeded" not in set(lists["verdict"])
    return lists


def test_the_mimic_entrapment_of_yeast(data):
    found = searched.pin(data, "yeast")
    psms = where(audited(found), level="psms")
    assert (psms["accepted"] > 900).all() and psms["combined"].between(0.001, 0.02).all()
    assert not {"unbalanced-decoys", "suspect-feature"} & set(found["alarms"])


def test_shuffled_entrapment_of_pyrococcus(data, sage):
    found = searched.pyrococcus(data, "peptide-reversed")
    psms = where(audited(found), level="psms")
    assert (psms["accepted"] > 10_000).all() and psms["combined"].between(0.002, 0.015).all()
    assert not found["alarms"]
