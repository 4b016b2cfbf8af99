"""The headline's tables in other formats."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from decoyflow.columnar.writing import write_table
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.names import slug
from decoyflow.proteins.outcome import Outcome
from decoyflow.results import tables
from decoyflow.results.exports.export import Export
from decoyflow.results.exports.percolator import write_percolator
from decoyflow.stats.arrays import Floats


def write_exports(outcome: Outcome, run_q: Floats, folder: Path) -> None:
    """All the exports asked for except the PIN, which is written from the candidates."""
    wanted = outcome.experiment.settings.exports

    def frames(level: str) -> Iterator[pd.DataFrame]:
        if level == "psms":
            return tables.psm_frames(outcome, run_q)
        return tables.peptide_frames(outcome, outcome.levels[level])

    proteins = next((tables.protein_frame(r.table) for r in outcome.proteins.values()), None)
    for level in outcome.levels:
        if "parquet" in wanted:
            write_table(folder / f"{level}.parquet", frames(level))
        if "percolator" in wanted:
            write_percolator(folder / f"percolator.target.{level}.txt", frames(level), decoys=False)
            write_percolator(folder / f"percolator.decoy.{level}.txt", frames(level), decoys=True)
    if "parquet" in wanted and proteins is not None:
        write_table(folder / "proteins.parquet", proteins)
    if "mzidentml" in wanted or "mztab" in wanted:
        from decoyflow.results.exports.mzidentml import write_mzidentml
        from decoyflow.results.exports.mztab import write_mztab

        if proteins is None:
            raise DecoyflowError(
                "Plain lists of scores name no peptides to export. Drop --exports."
            )
        export = _accepted(outcome, frames("psms"), proteins)
        if "mzidentml" in wanted:
            write_mzidentml(folder / "results.mzid", export, outcome.notes)
        if "mztab" in wanted:
            write_mztab(folder / "results.mzTab", export)


def _accepted(outcome: Outcome, frames: Iterator[pd.DataFrame], proteins: pd.DataFrame) -> Export:
    from decoyflow.spectra.model import Spectra

    experiment, level = outcome.experiment, outcome.experiment.settings.fdr
    psms = pd.concat(
        frame[(frame["q_value"] <= level) & ~frame["is_decoy"] & ~frame["is_entrapment"]]
        for frame in frames
    )
    runs, indexes = [], []
    for name in outcome.matches.runs["run"]:
        stored, run = experiment.spectra.get(slug(name)), experiment.runs.get(name)
        file = str(run.file) if run and run.file.is_file() else ""
        runs.append({"run": name, "file": file, "source_format": ""})
        if stored:
            spectra = Spectra.read(stored)
            runs[-1]["source_format"] = spectra.source_format
            index = spectra.index[["spectrum", "native_id", "position"]].assign(run=name)
            indexes.append(index[index["spectrum"].isin(psms["spectrum"][psms["run"] == name])])
    if indexes:
        psms = psms.merge(pd.concat(indexes), "left", ["run", "spectrum"])
    return Export(
        psms.reset_index(drop=True),
        proteins[proteins["accepted"]],
        pd.DataFrame(runs),
        next(iter(experiment.databases.values()), None),
        experiment.search,
        experiment.versions,
        level,
        outcome.used,
    )
