"""Reading a few stored spectra, without the peaks of the rest."""

import numpy as np
import pandas as pd

from decoyflow.spectra.model import Spectra, offsets_of


def test_the_named_spectra_come_from_every_stretch(tmp_path):
    number = np.arange(61_000)
    index = pd.DataFrame(
        {"spectrum": number.astype(str), "native_id": "", "position": number, "charges": "2"}
    ).assign(precursor_mz=500.0, rt_seconds=1.0)
    mz = np.repeat(number, 1 + number % 3).astype(float)
    Spectra(index, offsets_of(1 + number % 3), mz, np.ones(len(mz), "f4"), "mgf").write(
        path := tmp_path / "run.parquet"
    )
    parts = list(Spectra.read_some(path, pd.Series(["60999", "0", "19999", "20000", "0", "x"])))
    assert [list(own.index["spectrum"]) for own in parts] == [["0", "19999"], ["20000"], ["60999"]]
    assert [list(own.mz) for own in parts] == [[0, 19999, 19999], [20000] * 3, [60999]]
