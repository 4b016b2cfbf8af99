"""The figures in Snakemake's own report."""

import zipfile

from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.writing import write_table
from decoyflow.report.captions import CAPTIONS
from tests.helpers import shell
from tests.report.cases import figures, text


def test_every_figure_is_there_with_its_caption(tmp_path):
    write_table(tmp_path / "in.tsv", simulate_psms(spectra=800, seed=1)[0].frame)
    out, packed = tmp_path / "out", tmp_path / "snakemake.zip"
    words = ("run", "--results", tmp_path / "in.tsv", "--out", out, "--cores", 1)
    for more in ((), ("--", "--report", packed)):
        done = shell(*words, "--method", "tdc", "--no-compare", *more)
        assert done.returncode == 0, done.stdout
    with zipfile.ZipFile(packed) as archive:
        files = {name.rpartition("/")[2] for name in archive.namelist()}
        index = archive.read("snakemake/report.html").decode()
    assert "taken as input. False discovery rates" in text(out, "methods")  # and no FASTA
    assert {"null_fits", "model_fdr"} <= figures(out)
    for name in figures(out):
        assert f"{name}.svg" in files
        assert f"Good looks like this: {CAPTIONS[name].good[:15]}" in index
