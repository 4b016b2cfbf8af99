"""What the exports of the tables are written from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.estimation.forms import flags
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.names import slug
from decoyflow.proteins.outcome import Outcome
from decoyflow.results import tables
from decoyflow.results.exports.export import Export
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Floats


@dataclass(frozen=True)
class Headline:
    outcome: Outcome
    run_q: Floats

    def frames(self, level: str) -> Iterator[pd.DataFrame] | None:
        """The table "psms", "peptides" or "proteins" in chunks, if the results have that level."""
        if level == "psms":
            return tables.psm_frames(self.outcome, self.run_q)
        if not self.outcome.peptides:
            return None
        if level == "peptides":
            return tables.peptide_frames(self.outcome, self.outcome.peptides)
        return iter([tables.protein_frame(next(iter(self.outcome.proteins.values())).table)])

    @cached_property
    def accepted(self) -> Export:
        outcome, experiment = self.outcome, self.outcome.experiment
        level, proteins = experiment.settings.fdr, next(self.frames("proteins") or iter(()), None)
        if proteins is None:
            raise DecoyflowError(
                "Plain lists of scores name no peptides to export. Drop --exports."
            )
        psms = pd.concat(
            frame[(frame["q_value"] <= level) & ~frame["is_decoy"] & ~frame["is_entrapment"]]
            for frame in tables.psm_frames(outcome, self.run_q)
        )
        runs, indexes, origin = [], [], outcome.matches.origin
        # Results that were split by precursor have several ids for one spectrum.
        own = psms["spectrum"]
        is_split = experiment.search is None and experiment.spectra
        psms["stored"] = own.str.replace(r"@[\d.e+-]+$", "", regex=True) if is_split else own
        for name in outcome.matches.runs["run"]:
            stored, run = experiment.spectra.get(slug(name)), experiment.runs.get(name)
            file = str(run.file) if run and run.file.is_file() else ""
            runs.append({"run": name, "file": file, "source_format": ""})
            if stored:
                spectra = Spectra.read(stored)
                runs[-1]["source_format"] = spectra.source_format
                index = spectra.index[["spectrum", "native_id", "position", "precursor_mz"]]
                index = index.assign(run=name).rename(columns={"spectrum": "stored"})
                indexes.append(index[index["stored"].isin(psms["stored"][psms["run"] == name])])
        if indexes:
            psms = psms.merge(pd.concat(indexes), "left", ["run", "stored"])
        del psms["stored"]
        if PRECURSOR in psms:
            spectrum = psms.groupby(["run", "spectrum"], sort=False).ngroup()
            psms = psms.take(np.lexsort((psms[PRECURSOR], spectrum)))
        return Export(
            self._without_entrapment(psms.reset_index(drop=True)),
            self._without_entrapment(proteins[proteins["accepted"]]),
            pd.DataFrame(runs),
            next(iter(experiment.databases.values()), None),
            # `search` says nothing of the runs of another search set.
            experiment.search if (outcome.matches.runs["search"] == DEFAULT_SET).all() else None,
            experiment.versions,
            level,
            outcome.used,
            (origin.fixed_modifications, origin.variable_modifications),
        )

    def _without_entrapment(self, frame: pd.DataFrame) -> pd.DataFrame:
        """An entrapment may share a real protein's peptide or group, but is no finding."""
        experiment = self.outcome.experiment
        if not experiment.has_entrapment:
            return frame
        ids = frame["proteins"].reset_index(drop=True).str.split(";").explode().astype("str")
        each = pd.DataFrame({"proteins": ids.array, "is_decoy": False})
        real = np.flatnonzero(~flags(each, experiment)[0])
        kept = Links(ids.index.to_numpy()[real], real, (len(frame), len(ids)))
        return frame.assign(proteins=kept.joined(each["proteins"]).array)
