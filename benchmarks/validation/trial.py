"""One trial: candidates go through the analysis, and its lists are held against the truth."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from benchmarks.product import variants
from decoyflow.audit.checks import audit
from decoyflow.estimation.estimates import Estimated
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import with_proteins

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
    options = {"database": database, "search": search, "fdr": FDRS[0], "compare": True}
    lists, peps, alarms = [], [], []
    for engine, outcome, audited in variants(table, **options, **settings):
        is_false = {
            level: truth.is_false(level, outcome.matches, found.rows)
            for level, found in (outcome.levels.items() if truth else ())
        }
        lists += _lists(outcome, truth, is_false, audited)
        peps += _pep_bins(outcome, is_false)
        if outcome.is_chosen:
            alarms = sorted({note.code for note in outcome.notes if note.kind == "warning"})
        settings = outcome.experiment.settings.model_copy(update={"fdr": FDRS[1]})
        experiment = replace(outcome.experiment, settings=settings)
        wider = replace(outcome, experiment=experiment, proteins={}, notes=Notes(quiet=True))
        if thorough or outcome.is_chosen:
            # Protein groups depend on the FDR, so the second one needs a pass of its own.
            bare = Estimated(
                **{field.name: getattr(wider, field.name) for field in fields(Estimated)}
            )
            _, wider, audited = audit(engine, with_proteins(bare))
            lists += _lists(wider, truth, is_false, audited)
        else:
            lists += _lists(wider, truth, is_false, {})
    return {"lists": lists, "peps": peps, "alarms": alarms}


def _lists(outcome, truth, is_false, audits):
    fdr = outcome.experiment.settings.fdr
    shared = {"method": outcome.method, "fell_back": outcome.used != outcome.method, "fdr": fdr}

    def audited(section, name):
        return {key: audits[section][name][key] for key in _AUDITED} if section in audits else {}

    for level, found in outcome.levels.items():
        accepted = (found.q_value <= fdr) & ~found.is_decoy
        yield shared | {
            "level": level,
            "protein_method": "",
            "accepted": int(accepted.sum()),
            "decoys": int(((found.q_value <= fdr) & found.is_decoy).sum()),
            "false": int(is_false[level][accepted].sum()) if truth else None,
            "entrapments": int(outcome.matches.column("is_entrapment", found.rows[accepted]).sum()),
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
