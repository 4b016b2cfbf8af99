"""The Sage program."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.engines import sage
from decoyflow.engines.shared import sage_index
from decoyflow.engines.shared.base import PEPTIDE_COLUMNS, Searcher, Task
from decoyflow.engines.shared.external import SPECTRA, Program, environment_file

if TYPE_CHECKING:
    from decoyflow.columnar.psms import PsmTable
    from decoyflow.engines.shared.queries import Queries

ABOUT = sage.ABOUT
_NO_TELEMETRY = "--disable-telemetry-i-dont-want-to-improve-sage"
# The other columns are ranks within one shard, repeat ours, or come from models fitted to labels.
_KEPT = ("query", *PEPTIDE_COLUMNS, *sage_index.FEATURES)


def _tolerance(text: str) -> dict[str, list[float]]:
    width, unit = parse_tolerance(text)
    return {unit.lower(): [-width, width]}


class SageCli(sage_index.SageIndex, Program):
    programs = ("sage",)
    how_to_get = "Download it from https://github.com/lazear/sage/releases."
    conda_env = environment_file("sage-cli")
    version_arguments = (_NO_TELEMETRY, "--version")
    version_pattern = r"(?mi)^sage(?:-cli)? (\d\S*)"
    result, format = "results.sage.tsv", "sage"
    spare_matches = 2
    max_charge = 9  # its MGF reader takes each digit for a charge

    def mappings(self, search: SearchSettings) -> list[str]:
        if search.rule and len(search.rule.blockers) > 1:
            self.refuse_enzyme(search, "only one residue can block a cut")
        return super().mappings(search)

    def prepare(self, task: Task) -> list[str]:
        """Every key is written out, since Sage's code and its manual differ on the defaults."""
        search, isotopes = task.search, sage_index.isotope_range(task.search)
        fixed, variable = sage_index.modification_keys(search)
        enzyme = sage_index.enzyme_keys(search)
        tuning = self.tuning(search)
        config = {
            "database": {
                "fasta": task.fasta.name,
                "bucket_size": tuning.bucket_size,
                # Up to 0.14 the key holds one character, so "none" cannot be an empty string.
                "enzyme": enzyme | {"restrict": enzyme["restrict"] or None},
                "peptide_min_mass": tuning.peptide_min_mass,
                "peptide_max_mass": tuning.peptide_max_mass,
                # Up to 0.14 these default to 150 and 2000; later versions have no limits.
                "fragment_min_mz": 0.0,
                "fragment_max_mz": sage_index.HEAVIEST,
                "ion_kinds": ["b", "y"],
                "min_ion_index": tuning.min_ion_index,
                "static_mods": fixed,
                "variable_mods": variable,
                "max_variable_mods": search.max_variable_modifications,
                "decoy_tag": sage_index.UNUSED_DECOY_TAG,
                "generate_decoys": False,
            },
            "precursor_tol": _tolerance(search.precursor_tolerance),
            "fragment_tol": _tolerance(search.fragment_tolerance),
            "precursor_charge": [min(search.charges), max(search.charges)],
            "isotope_errors": [isotopes[0], isotopes[-1]],
            "deisotope": tuning.deisotope,
            "chimera": False,
            "wide_window": False,
            "predict_rt": False,
            "min_peaks": tuning.min_peaks,
            "max_peaks": tuning.max_peaks,
            "min_matched_peaks": tuning.min_matched_peaks,
            "max_fragment_charge": tuning.max_fragment_charge,
            "report_psms": search.matches_per_spectrum + self.spare_matches,
        }
        (task.folder / "sage.json").write_text(json.dumps(config, indent=1))
        # Its own batch size is half the CPUs, and with 0 it panics.
        return [self.program, _NO_TELEMETRY, "--batch-size", "1", "-o", ".", "sage.json", SPECTRA]

    def open(self, task: Task) -> Searcher:
        whole = super().open(task)

        def search(queries: Queries) -> PsmTable:
            table = whole(queries)
            return table.with_frame(table.frame.filter(_KEPT))

        return search
