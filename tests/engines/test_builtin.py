"""The engine builtin: its peptides, its score, and the fairness of the decoys that it draws."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass, parser
from scipy import stats

from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.proforma import strip
from decoyflow.config.search import SearchSettings
from decoyflow.database.residues import pack
from decoyflow.engines.builtin.engine import Builtin
from decoyflow.engines.builtin.peptides import digest
from decoyflow.engines.builtin.significance import surprise
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import offsets_of
from tests.engines.cases import make_database, make_spectra, random_proteins, search, winners

EVERY_MATCH = {"matches_per_spectrum": 1000}


def drawn(folder, peptides, targets, settings=None, decoys=50, **keywords):
    spectra = make_spectra(peptides) if isinstance(peptides, list) else peptides
    database = make_database(targets, {})
    return search(folder, "builtin", spectra, database, settings, decoys=decoys, **keywords)


def test_the_forms_are_those_of_pyteomics():
    proteins = [text.replace("I", "L") for text in random_proteins(12, 120).values()]
    shifts = {"cam": 57.021464, "ox": 15.994915, "p": 79.966331}
    peptides = set().union(*(parser.cleave(p, "[KR](?!P)", 2, 7, 40, regex=True) for p in proteins))
    sites = {"fixed_mods": {"cam": ["C"]}, "variable_mods": {"ox": ["M"], "p": ["S", "T"]}}
    expected = [
        mass.fast_mass(peptide) + sum(shifts[name] for name in re.findall("[a-z]+", form))
        for peptide in peptides
        for form in parser.isoforms(peptide, max_mods=3, **sites)
    ]
    settings = SearchSettings(
        variable_modifications=["Oxidation (M)", "Phospho (ST)"], max_variable_modifications=3
    )
    with_copies = [*proteins, proteins[0].replace("L", "I"), "AAAXAAAK"]
    assert digest(pack(with_copies), settings).mass == pytest.approx(sorted(expected), abs=1e-4)


@pytest.mark.parametrize(("chance", "bonds", "hits"), [(0.01, 12, 3), (0.1, 20, 9), (0.4, 30, 24)])
def test_surprise_follows_the_binomial_tail(chance, bonds, hits):
    tally = np.array([[1e6 * (1 - chance), 1e6 * chance]])
    [found] = surprise(np.array([hits]), np.array([bonds]), np.array([0]), tally, np.array([0, 1]))
    mid_p = stats.binom.sf([hits - 1, hits], bonds, chance).mean()  # as for a continuous score
    assert found == pytest.approx(-np.log(mid_p), abs=0.5)


def test_xcorr_counts_the_full_peaks_that_are_matched(tmp_path):
    spectra = make_spectra(["QTAYLGWNSFVR"])
    spectra = replace(spectra, intensity=np.ones_like(spectra.intensity))
    table, _ = drawn(tmp_path, spectra, {"P": "QTAYLGWNSFVR"}, decoys=1)
    assert 0.94 * 22 < table.frame["xcorr"].item() < 22  # less the taper and the local mean


@pytest.mark.parametrize(
    ("settings", "protein", "peptide"),
    [
        ({}, "AAK{}", "QTC[Carbamidomethyl]AYM[Oxidation]KPWMKNSPVR"),
        ({"enzyme": "Lys-N"}, "AA{}", "KTAYLKWNSFV"),
        ({"enzyme": "chymotrypsin"}, "AAF{}", "TAIPLGDNSKW"),
        ({"specificity": "unspecific", "max_length": 9}, "{}", "TAYLGWNSF"),
        ({"variable_modifications": ["Acetyl (Protein N-term)"]}, "{}", "[Acetyl]-MTAYLGWNSFVR"),
        ({"fixed_modifications": ["Amidated (Protein C-term)"]}, "AK{}", "TAYLGWNSFV-[Amidated]"),
        ({"fixed_modifications": ["+229.163 (N-term)", "+229.163 (K)"]}, "{}", None),
        ({"fixed_modifications": ["Gln->pyro-Glu (N-term Q)"]}, "{}", "TAYQQGWQSFVR"),
        (
            {"variable_modifications": ["Gln->pyro-Glu (N-term Q)"]},
            "{}",
            "[Gln->pyro-Glu]-QTAYLGWSR",
        ),
    ],
)
def test_a_twin_has_its_targets_mass_sites_and_modifications(tmp_path, settings, protein, peptide):
    peptide = peptide or "[TMT6plex]-TAYK[TMT6plex]LGWNSFK[TMT6plex]"
    sequence = strip(pd.Series([peptide])).item()
    protein = protein.format(sequence)
    table, _ = drawn(tmp_path, [peptide], {"P": protein, "Q": protein}, settings | EVERY_MATCH)
    assert winners(table)["peptide"].tolist() == [peptide]
    twins = table.frame[table.frame["twin_of"] == peptide]
    assert set(twins["proteins"]) == {f"DECOY_{k}_P;DECOY_{k}_Q" for k in range(1, 51)}
    assert twins["is_decoy"].all() and table.origin.decoys_per_target == 50
    assert peptide_masses(twins["peptide"]) == pytest.approx(
        peptide_masses(pd.Series([peptide]))[0]
    )

    def traits(text, letters):
        rule = SearchSettings(**settings).rule
        sites = [found.start() for found in re.finditer(rule.site_pattern, letters)] if rule else []
        modified = sorted(re.findall(r"^\[[^]]*]-|-\[[^]]*]$|[A-Z]\[[^]]*]", text))
        return sorted(letters), sites, modified, letters[0] == "P", letters[0] == "M"

    for text, letters in zip(twins["peptide"], twins["sequence"], strict=True):
        assert traits(text, letters) == traits(peptide, sequence)


def test_no_twin_equals_a_target_or_another_twin(tmp_path):
    """Ten targets and their 500 twins must share the 720 orders of six residues."""
    orders = ["".join(order) + "K" for order in permutations("AGLSTV")][::72]
    targets = {f"P{n}": text.replace("L", "IL"[n % 2]) for n, text in enumerate(orders)}
    table, _ = drawn(tmp_path, orders[:1], targets, EVERY_MATCH)
    assert table.frame["twin_of"].value_counts().tolist() == [50] * 10 + [10]
    assert table.frame["sequence"].str.replace("I", "L").nunique() == 510


def test_a_peptide_short_of_twins_is_left_out_with_them(tmp_path):
    targets = {"P": "AALLIIIKTAYLGWNSFVR"}  # 21 orders, I and L being alike
    settings = EVERY_MATCH | {"missed_cleavages": 0}
    table, notes = drawn(tmp_path, ["AALLIIIK", "TAYLGWNSFVR"], targets, settings)
    assert set(table.frame["spectrum"]) == {"id 1"} and "too-few-twins" in notes.codes()
    table, notes = drawn(tmp_path, ["AALLIIIK"], targets, settings, decoys=15)
    assert len(table.frame) == 16 and "too-few-twins" not in notes.codes()


def noise(targets, peaks, count=3000):
    """Spectra of random peaks, each with the precursor of a short target."""
    rng = np.random.default_rng(1)
    peptides = set().union(*(parser.cleave(p, "[KR](?!P)", 1, 7, 9, regex=True) for p in targets))
    spectra = make_spectra(rng.choice(sorted(peptides), count, replace=False).tolist())
    mz = np.sort(rng.uniform(150, 800, (count, peaks))).ravel()
    intensity = rng.exponential(size=len(mz)).astype(np.float32)
    return replace(spectra, offsets=offsets_of(np.full(count, peaks)), mz=mz, intensity=intensity)


@pytest.mark.parametrize(("peaks", "tolerance"), [(60, "0.5 Da"), (5, "0.001 Da")])
def test_by_chance_a_target_takes_each_rank_as_often_as_one_twin(tmp_path, peaks, tolerance):
    """With five narrow peaks hardly an ion matches, so most scores tie."""
    targets = random_proteins(900)
    settings = {"fragment_tolerance": tolerance, "fixed_modifications": []}
    table, _ = drawn(tmp_path, noise(targets.values(), peaks), targets, settings, decoys=9)
    for _, is_decoy in table.frame.groupby(table.frame.groupby("spectrum").cumcount())["is_decoy"]:
        assert stats.binomtest(int((~is_decoy).sum()), len(is_decoy), 1 / 10).pvalue > 0.001
    assert not table.frame.duplicated(["spectrum", "score"]).any()


def test_the_table_follows_the_seed_and_neither_threads_nor_order(tmp_path):
    targets = random_proteins(150)
    spectra = noise(targets.values(), 40, 350)
    settings = {"fragment_tolerance": "0.5 Da", "fixed_modifications": []}

    def frame(spectra, targets, **keywords):
        table, _ = drawn(tmp_path, spectra, targets, settings, **keywords)
        return table.frame.sort_values(["spectrum", "score"], ignore_index=True)

    first = frame(spectra, targets)
    backwards = spectra.take(np.arange(len(spectra))[::-1]), dict(reversed(targets.items()))
    pd.testing.assert_frame_equal(frame(*backwards, threads=3), first, check_exact=True)
    assert frame(spectra, targets, seed=2)["peptide"].isin(first["peptide"]).mean() < 0.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"max_length": 300}, "over 255"), ({"variable_modifications": ["L+1.5"]}, "one of I and L")],
)
def test_what_it_cannot_search_is_refused(settings, message):
    with pytest.raises(DecoyflowError, match=message):
        get_engine("builtin").check(SearchSettings(**settings), Notes(quiet=True))


def test_shards_count_their_candidates_together_and_allow_no_drawn_decoys(tmp_path, monkeypatch):
    targets = random_proteins(150)
    spectra, settings = noise(targets.values(), 40, 100), {"precursor_tolerance": "3 Da"}

    def candidates():
        frame = drawn(tmp_path, spectra, targets, settings, decoys=1)[0].frame
        return frame.groupby("spectrum")["scored_candidates"].max().to_dict()

    whole = candidates()
    monkeypatch.setattr(Builtin, "shard_residues", lambda *_: 20_000)
    assert candidates() == whole
    with pytest.raises(DecoyflowError, match="must be searched whole"):
        drawn(tmp_path, spectra, targets)


def test_no_other_engine_draws_decoys(tmp_path, installed):
    with pytest.raises(DecoyflowError, match="several decoys for each target"):
        search(tmp_path, installed("sage"), make_spectra([]), make_database({"P": "A"}), decoys=2)
