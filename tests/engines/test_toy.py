"""A new engine is one file and one line of the registry."""

from decoyflow.config import loading
from decoyflow.registry.engines import ENGINES
from tests.engines.cases import make_database, make_spectra, search, winners


def test_a_registered_engine_is_chosen_by_name_and_searches(tmp_path, monkeypatch):
    monkeypatch.setitem(ENGINES, "toy", "tests.engines.toy:Toy")
    (name,) = loading.resolve([loading.Layer({"engines": "Toy"}, "test", tmp_path)]).engines
    peptides = ["QTAYLGWNSFVR", "VFSNWGLYATQR"]
    database = make_database({"P": "AAKQTAYLGWNSFVRGG"}, {"DECOY_P": "AAKVFSNWGLYATQRGG"})
    table, notes = search(tmp_path, name, make_spectra(peptides), database)
    best = winners(table)[["peptide", "proteins", "is_decoy", "score"]].to_numpy().tolist()
    assert best == [[peptides[0], "P", False, 22], [peptides[1], "DECOY_P", True, 22]]
    assert len(table.frame) == 4 and "delta_next" in table.features
    assert (table.origin.engine, table.origin.version) == ("toy", "0.1")
    assert "toy: modifications are not tried." in map(str, notes)
