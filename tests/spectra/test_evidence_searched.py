"""Real spectra, really searched: evidence must not tell false targets from decoys."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import SearchSettings
from decoyflow.database.build import build_database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import FEATURES, add_evidence
from decoyflow.spectra.load import read_spectra


def test_entrapment_looks_like_its_decoys(data, sage, notes, tmp_path):
    folder, search = data / "spectra/pfuriosus_velos", SearchSettings(missed_cleavages=1)
    spectra = read_spectra(folder / "Velos005137.derived.mgf.gz", notes)
    spectra = spectra.take(np.arange(0, len(spectra), 2))
    spectra.write(tmp_path / "run")
    database = build_database(
        [folder / "pyro_crap_target.fasta"],
        kind="peptide-reversed",
        digestion=search.digestion,
        settings=DatabaseSettings(),
        entrapment="shuffled",
        seed=1,
        notes=notes,
    )
    runs, engine = {"run": tmp_path / "run"}, get_engine("sage", None)
    [(_, table)] = search_runs(
        engine, runs, database, search, threads=1, workdir=tmp_path, notes=notes
    )
    frame = add_evidence(table, spectra, search, 1, notes).frame
    assert not notes.codes() & {"unlearned-evidence", "no-retention-model"}

    planted = frame["proteins"].str.fullmatch(r"((DECOY_)?ENTRAP_[^;]*;?)+")
    means = frame.groupby([planted, "is_decoy", "sequence"])[list(FEATURES)].mean()
    native, false, decoy = means.loc[False, False], means.loc[True, False], means.loc[True, True]
    assert min(len(false), len(decoy)) > 2000

    def auc(targets, name):
        return mannwhitneyu(targets[name], decoy[name]).statistic / len(targets) / len(decoy)

    # The standard error of each is about 0.008.
    assert {name: auc(false, name) for name in FEATURES} == pytest.approx(
        dict.fromkeys(FEATURES, 0.5), abs=0.03
    )
    assert auc(native, "sim") > 0.7
    assert auc(native, "rt_error") < 0.4
