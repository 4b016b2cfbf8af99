"""A search that its variable modifications make too large is refused before the engine starts."""

import gzip
from math import comb

import pandas as pd
import pytest
from pyteomics import parser

from decoyflow.config.search import SearchSettings
from decoyflow.engines.sage import Sage
from decoyflow.engines.shared.entries import site_densities
from decoyflow.engines.shared.size import Forms
from decoyflow.io.errors import DecoyflowError
from tests.engines.cases import make_database, make_spectra, search, winners
from tests.helpers import refused

PHOSPHO = {"variable_modifications": ["Phospho (STY)", "Oxidation (M)", "Acetyl (Protein N-term)"]}
MANY = ["Phospho (STY)", "Oxidation (MW)", "Deamidated (NQ)", "Methyl (KR)"]


@pytest.fixture(scope="module")
def human(data):
    text = gzip.decompress((data / "fasta/human/human_sp_target.fasta.gz").read_bytes()).decode()
    return pd.Series(["".join(record.split("\n")[1:]) for record in text.split("\n>")])


def test_the_settings_alone_stop_a_run_before_any_job(tmp_path, capsys):
    (tmp_path / "c.yaml").write_text(
        f"search: {{variable_modifications: {MANY}, max_variable_modifications: 10}}"
    )
    message = refused(capsys, "run", "--demo", "--config", tmp_path / "c.yaml", "--out", tmp_path)
    for key in "max_variable_modifications (now 10)", "variable_modifications", "allow_large":
        assert f"search.{key}" in message
    assert not (tmp_path / "demo").exists()


def test_a_run_of_sites_stops_the_search_before_the_engine_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(Sage, "version", lambda _: "1")
    monkeypatch.setattr(Sage, "open", lambda *_: pytest.fail("the engine started"))
    database, settings = make_database({"P": "ST" * 40}), {"max_variable_modifications": 10}
    with pytest.raises(DecoyflowError, match=r"too large to finish.*40 consecutive residues"):
        search(tmp_path, "sage", make_spectra([]), database, PHOSPHO | settings)


def test_allow_large_lifts_the_check(tmp_path, installed):
    settings = {"variable_modifications": MANY, "max_variable_modifications": 10}
    spectra, database = make_spectra(["GAVLFPAEHK"]), make_database({"P": "GAVLFPAEHK"})
    table, _ = search(
        tmp_path, installed("sage"), spectra, database, settings | {"allow_large": True}
    )
    assert winners(table)["peptide"].tolist() == ["GAVLFPAEHK"]


def test_real_searches_of_the_human_proteome_pass_and_an_endless_one_does_not(human):
    once = site_densities(human, "STYM", 40)
    with_decoys = {density: 2 * count for density, count in once.items()}

    def check(specificity, most):
        forms = Forms(
            SearchSettings(**PHOSPHO, specificity=specificity, max_variable_modifications=most)
        )
        forms.check_settings()
        forms.check_database(with_decoys, 40)

    for usual in ("full", 3), ("full", 7), ("semi", 5), ("unspecific", 3):
        check(*usual)
    with pytest.raises(DecoyflowError, match="forms in the database,"):
        check("unspecific", 6)


@pytest.mark.parametrize("most", [1, 3, 5])
def test_the_estimate_is_near_the_count(human, most):
    proteins = human[::40]
    counted = sum(
        comb(sum(map(peptide.count, "STYM")), chosen)
        for protein in proteins
        for _, peptide in parser.icleave(protein, "[KR](?!P)", 2, 7, 40, regex=True)
        for chosen in range(1, most + 1)
    )
    forms = Forms(SearchSettings(**PHOSPHO, max_variable_modifications=most))
    stretches = site_densities(proteins, forms.modifiable, 40)
    estimate = sum(count * forms.modified(density, 40) for density, count in stretches.items())
    assert 1 / 3 < estimate / counted < 3
