"""Error rates against known truth, and the null on real data.

A row is false if none of the proteins in its `proteins` column is in the sample.
"""

import numpy as np
import pandas as pd
import pytest

from benchmarks.protein_fdr import infer, phospho
from benchmarks.simulation.proteins import simulate_proteins
from decoyflow.config.proteins import ProteinSettings

CONTROLLED = ["picked", "resampled", "provalt"]


@pytest.mark.parametrize(("fractions", "spectra"), [(1, 6000), (100, 500)])
def test_the_false_share_is_within_the_level(fractions, spectra):
    rows = []
    for seed in range(8):
        made = simulate_proteins(
            genes=2500,
            fractions=fractions,
            spectra_per_run=spectra,
            family_share=0.3,
            isoforms=1,
            seed=seed,
        )
        for level in (0.01, 0.05):
            tables = made.peptides, made.psms, made.runs
            for method, result in infer(tables, [*CONTROLLED, "single-peptide"], level).items():
                accepted = result.table["proteins"][result.table["accepted"]]
                assert len(accepted) > 300
                rows.append((method, level, made.is_false(accepted).mean() - level))
    excess = pd.DataFrame(rows).groupby([0, 1])[2]
    lower_limit = excess.mean() - 2.5 * excess.sem()
    assert (lower_limit[CONTROLLED] < 0).all()
    assert (lower_limit["single-peptide"] > 0).all()


def test_with_no_protein_present_only_the_papers_estimator_accepts():
    paper = ProteinSettings(provalt_estimator="paper")
    fooled = 0
    for seed in range(6):
        made = simulate_proteins(genes=1000, present_share=0, spectra_per_run=3000, seed=seed)
        tables = made.peptides, made.psms, made.runs
        assert not any(r.diagnostics["accepted"] for r in infer(tables, CONTROLLED, 0.05).values())
        fooled += infer(tables, ["provalt"], 0.05, paper)["provalt"].diagnostics["accepted"] > 0
    assert fooled >= 3


def test_decoy_proteins_follow_their_null():
    made = simulate_proteins(spectra_per_run=30_000, seed=1)
    result = infer((made.peptides, made.psms, made.runs), ["resampled"], 0.01)["resampled"]
    views = result.diagnostics["null"]
    assert [view["ions"] for view in views] == [2, 3, 4, 5]
    for view in views:
        distance = np.abs(np.subtract(view["observed"], view["expected"])).max()
        assert distance < 1.95 / np.sqrt(view["proteins"])  # Kolmogorov's limit at 0.1%


def test_real_counts_and_no_trend_with_length(data):
    folder, outcome = data / "psms/mokapot_phospho", phospho(data)(method="tdc")
    results = outcome.proteins
    assert "engine-protein-lists" in outcome.notes.codes()

    theirs = pd.read_csv(folder / "percolator.proteins.txt.gz", sep="\t")
    theirs = set(theirs["ProteinId"][theirs["q-value"] <= 0.01])
    ours = results["picked"].table.query("accepted")
    assert len(theirs & set(ours["proteins"])) > 0.9 * max(len(theirs), len(ours))
    assert (ours["coverage"] > 0).all()

    trend = results["resampled"].diagnostics["length"]["decoys"]["spearman"]
    assert trend["ions"] > 0.3
    assert abs(trend["log10_p"]) < 0.1
