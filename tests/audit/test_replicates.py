"""The verdict over replicates, against counts worked by hand and exact Poisson limits."""

import json

import numpy as np
import pytest
from scipy import stats

from benchmarks import replicates as simulated
from decoyflow.audit.entrapment import audit_entrapment
from decoyflow.audit.replicates import audit_replicates
from decoyflow.audit.trapped import tabulate_hits


def replicate(hits, total=800, ratio=1.0):
    """`hits` are the (sequence, spectrum) of each entrapment. All levels are alike."""
    q, is_entrapment = np.append(1, np.zeros(total)), np.arange(total + 1) <= len(hits)
    test = audit_entrapment(q, is_entrapment, level=0.01, ratio=ratio, seed=0)
    names, spectra = [f"S{name}" for name, _ in hits], [str(spectrum) for _, spectrum in hits]
    columns = {"name": names, "proteins": names, "sequence": names, "spectrum": spectra}
    fixed = {"run": "r", "psms": 1, "q_value": 0.0, "paired": 0}
    tested = {"test": test, "hits": columns | {k: [v] * len(hits) for k, v in fixed.items()}}
    return {"decoy_ratio": 1.0, "lists": [dict.fromkeys(("psms", "peptides", "proteins"), tested)]}


def fresh(count, each, **options):
    numbers = np.arange(count * each).reshape(count, each)
    return [replicate([(n, n) for n in row], **options) for row in numbers]


def judged(replicates):
    return json.loads(json.dumps(audit_replicates(replicates), allow_nan=False))["proteins"]


def test_fresh_hits_give_the_exact_poisson_upper_limit():
    found = judged(fresh(10, 4))
    assert (found["entrapments"], found["originals"], found["replicates"]) == (40, 7960, 10)
    assert (found["lower_bound"], found["combined"]) == pytest.approx((0.005, 0.01))
    assert found["limits"]["combined"][1] == pytest.approx(stats.chi2.ppf(0.95, 82) / 8000)
    assert (found["verdict"], found["more_replicates"]) == ("consistent", 0)


def test_the_estimate_is_the_mean_of_the_replicates_shares():
    found = judged([replicate([(1, 1)], total=100), replicate([(2, 2)], total=400)])
    assert found["lower_bound"] == pytest.approx((1 / 100 + 1 / 400) / 2)
    assert found["by_replicate"]["lower_bound"] == [1 / 100, 1 / 400]


@pytest.mark.parametrize("hit", [lambda n, own: (own, n), lambda n, own: (n, own)])
def test_hits_that_return_by_spectrum_or_sequence_add_no_confidence(hit):
    same = [replicate([hit(n, 100 * r + n) for n in range(4)]) for r in range(10)]
    found, alone = judged(same), judged(same[:1])
    assert found["limits"]["combined"][1] == pytest.approx(alone["limits"]["combined"][1], rel=0.02)
    assert (found["verdict"], found["more_replicates"]) == ("inconclusive", None)


def test_the_forecast_is_the_first_number_of_replicates_that_decides():
    needed = 2 + judged(fresh(2, 4))["more_replicates"]
    assert f"--audit {needed}." in judged(fresh(2, 4))["reason"]
    assert judged(fresh(needed - 1, 4))["verdict"] == "inconclusive"
    assert judged(fresh(needed, 4))["verdict"] == "consistent"


def test_twice_the_level_takes_a_larger_ratio_to_expose():
    hidden = judged(fresh(10, 40, total=4000))
    assert hidden["verdict"] == "inconclusive" and "--entrapment-ratio" in hidden["reason"]
    assert judged(fresh(10, 60, total=4000, ratio=3.0))["verdict"] == "exceeded"


def test_shared_decoys_keep_many_replicates_from_accusing_a_small_excess():
    assert judged(fresh(100, 10))["verdict"] == "inconclusive"


def test_empty_replicates_vouch_for_nothing():
    empty = replicate([], total=0)
    assert "nothing to check" in judged([empty] * 3)["reason"]
    assert judged([replicate([], total=100), *[empty] * 9])["verdict"] == "inconclusive"


def test_entrapments_that_return_are_listed_first():
    searches = [replicate(hits)["lists"][0] for hits in ([(1, 1), (2, 2)], [(2, 3)], [])]
    table = tabulate_hits([{"peptides": own["peptides"]["hits"]} for own in searches])
    assert table[["name", "searches"]].to_numpy().tolist() == [["S2", 2], ["S1", 1]]


def test_simulated_replicates_estimate_the_true_share():
    knobs = simulated.TWICE | {"rig_strength": 1.5, "entrapment": 3.0, "spectra": 4000}
    trial = simulated.trial(1, 3, **knobs)
    for level, found in audit_replicates(trial["replicates"]).items():
        assert found["verdict"] == "exceeded"
        assert found["lower_bound"] < trial["shares"][level] < found["limits"]["combined"][1]
