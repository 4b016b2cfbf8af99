"""One trial: candidates go through the analysis, and its lists are held against the truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from decoyflow.audit import checks
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.notes import Notes
from decoyflow.pipeline import select
from decoyflow.proteins.outcome import apply_method
from decoyflow.results.variants import outcomes
from decoyflow.scoring.parts import Part

FDRS = (0.01, 0.05)
PEP_EDGES = (0.0, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_AUDITED = ("entrapments", "lower_bound", "combined", "paired", "verdict")


def _plain(text):
    return text.str.replace("I", "L")


def _match_keys(run, spectrum, sequence):
    return run + "/" + spectrum + "/" + _plain(sequence)


def _among(text, members):
    return np.array([item in members for item in text.tolist()], dtype=bool)


@dataclass(frozen=True)
class Truth:
    """What the spectra came from. I and L are one residue, and modifications do not count."""

    matches: frozenset
    sequences: frozenset
    proteins: frozenset

    @classmethod
    def of(cls, correct, sequences, proteins):
        """`correct` has the run, spectrum and sequence of each right match."""
        keys = _match_keys(correct["run"], correct["spectrum"], correct["sequence"])
        return cls(*(frozenset(x.tolist()) for x in (keys, _plain(sequences), proteins)))

    def is_false(self, level, matches, rows):
        sequence = matches.forms["sequence"].take(matches.column("form", rows))
        sequence = sequence.reset_index(drop=True)
        if level == "peptides":
            return ~_among(_plain(sequence), self.sequences)
        run = matches.runs["run"].take(matches.column("run", rows)).reset_index(drop=True)
        spectrum = matches.rows["spectrum"].take(rows).reset_index(drop=True)
        return ~_among(_match_keys(run, spectrum, sequence), self.matches)

    def false_groups(self, groups):
        return sum(self.proteins.isdisjoint(ids.split(";")) for ids in groups.tolist())


def trial(table, truth=None, *, database=None, search=None, thorough=False, **settings):
    """`lists`: a record for each method, level and FDR. `peps`: for each bin. `alarms`: the codes
    of the default method's warnings. Entrapments count as accepted, and as false.

    Unless `thorough`, only the default method is audited and has proteins at the second FDR.
    """
    settings, notes = AnalysisSettings(fdr=FDRS[0], **settings), Notes(quiet=True)
    engine = table.origin.engine
    databases = {DEFAULT_SET: database} if database else {}
    experiment = Experiment(settings, [engine], databases=databases, search=search)
    wider = replace(experiment, settings=settings.model_copy(update={"fdr": FDRS[1]}))
    winners, models = select(Part({engine: table}), [engine], settings, notes)
    models, lists, peps = models.get(engine, {}), [], []
    for place, outcome in enumerate(outcomes([winners[engine]], models, experiment)):
        is_false = {
            level: truth.is_false(level, outcome.matches, found.rows)
            for level, found in (outcome.levels.items() if truth else ())
        }
        lists += _lists(outcome, truth, is_false, checks.check_outcome(outcome))
        peps += _pep_bins(outcome, is_false)
        if not place:
            checks.check_nulls(outcome, notes)
            notes.extend(outcome.notes)
        if thorough or not place:
            # Protein groups depend on the FDR, so the second one needs a pass of its own.
            stored, methods = models.get(outcome.method, {}), list(outcome.proteins)
            again = apply_method(outcome.method, stored, methods, outcome.nulls, wider)
            lists += _lists(again, truth, is_false, checks.check_outcome(again))
        else:
            lists += _lists(replace(outcome, experiment=wider, proteins={}), truth, is_false, {})
    alarms = sorted({note.code for note in notes if note.kind == "warning"})
    return {"lists": lists, "peps": peps, "alarms": alarms}


def _lists(outcome, truth, is_false, audit):
    fdr = outcome.experiment.settings.fdr
    shared = {"method": outcome.method, "fell_back": outcome.used != outcome.method, "fdr": fdr}

    def audited(section, name):
        return {key: audit[section][name][key] for key in _AUDITED} if audit else {}

    for level, found in outcome.levels.items():
        accepted = (found.q_value <= fdr) & ~found.is_decoy
        yield shared | {
            "level": level,
            "protein_method": "",
            "accepted": int(accepted.sum()),
            "decoys": int(((found.q_value <= fdr) & found.is_decoy).sum()),
            "false": int(is_false[level][accepted].sum()) if truth else None,
            "entrapments": int(
                outcome.matches.of_form("is_entrapment", found.rows[accepted]).sum()
            ),
            **audited("entrapment", level),
        }
    for name, result in outcome.proteins.items():
        groups = result.table["proteins"][result.table["accepted"]]
        yield shared | {
            "level": "proteins",
            "protein_method": name,
            "accepted": len(groups),
            "decoys": result.diagnostics["decoys"],
            "false": truth.false_groups(groups) if truth else None,
            **audited("protein_methods", name),
        }


def _pep_bins(outcome, is_false):
    for level, false in is_false.items():
        found = outcome.levels[level]
        targets = pd.DataFrame({"count": 1, "pep": found.pep, "false": false})[~found.is_decoy]
        sums = targets.groupby(np.digitize(targets["pep"], PEP_EDGES[1:-1]).astype(int)).sum()
        sums = sums.rename_axis("bin").reset_index().assign(method=outcome.method, level=level)
        yield from sums.to_dict("records")
