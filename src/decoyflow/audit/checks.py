"""The audit of an outcome, and the warnings that follow from it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from decoyflow.audit.bound import bounds_of
from decoyflow.audit.entrapment import Entrapment
from decoyflow.audit.nulls import Balance, Uniformity, check_balance, check_uniformity
from decoyflow.audit.second import SecondMatches, check_second_matches
from decoyflow.audit.statement import warn_if_exceeded
from decoyflow.audit.strata import Stratum, check_strata
from decoyflow.audit.trapped import hits_of, protein_targets, tabulate_hits, targets_of
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.database.decoy_tags import remove_tag
from decoyflow.database.drawn import as_targets
from decoyflow.presentation.wording import listed
from decoyflow.proteins.outcome import Outcome
from decoyflow.registry.methods import FALLBACK, METHODS
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Ints
from decoyflow.stats.fdr import warn_of_repeats

LEVEL_NAMES = {"psms": "PSMs", "peptides": "peptides", "proteins": "proteins"}
# The decoy kinds that failed with rescoring in docs/validation.md.
_UNLIKE_TARGETS = {"shuffled", "random", "markov"}


class Audit(TypedDict, total=False):
    bound: dict[str, float | None]  # by level
    bound_remarks: dict[str, str]  # why a level's is missing, or widened
    bound_statement: str
    entrapment: Mapping[str, Entrapment]  # by level; of the replicates, if there are any
    headline_entrapment: Mapping[str, Entrapment]  # if there are both
    audited_runs: list[str]  # by the replicates
    accepted_entrapments: list[dict[Any, Any]]
    protein_methods: dict[str, Entrapment]
    uniformity: Uniformity
    balance: Balance
    uneven: list[Stratum]
    co_isolated: SecondMatches
    reported: Mapping[str, Entrapment]  # of another tool's q-values, by column


class Variant(NamedTuple):
    """One method's audited outcome for one engine, or for their combination."""

    engine: str
    outcome: Outcome
    audit: Audit


def audit(engine: str, outcome: Outcome) -> Variant:
    """Adds to the outcome's notes. An engine's decoys are checked once, with the chosen method."""
    found = _check_outcome(outcome)
    if outcome.is_chosen:
        found |= _check_nulls(outcome)
        bounds = bounds_of(outcome)
        found["bound"] = {name: bounds.get(name, (None, ""))[0] for name in LEVEL_NAMES}
        found["bound_remarks"] = {name: remark for name, (_, remark) in bounds.items() if remark}
        if outcome.psms.competed:
            found["uneven"] = check_strata(outcome)
        if PRECURSOR in outcome.matches.rows:
            found["co_isolated"] = check_second_matches(outcome)
        if "entrapment" in found:
            hits = {name: hits_of(outcome, name) for name in ("peptides", "proteins")}
            found["accepted_entrapments"] = tabulate_hits([hits]).to_dict("records")
    return Variant(engine, outcome, found)


def _check_nulls(outcome: Outcome) -> Audit:
    matches, notes = outcome.matches, outcome.notes
    code, charge, log_p = outcome.nulls.held_out()
    uniformity = check_uniformity(log_p, charge, clusters=code)
    found, reason = Audit(uniformity=uniformity), uniformity["reason"]
    if uniformity["verdict"] == "liberal":
        if METHODS[outcome.used].ranks_by == "null":
            notes.warn(
                "null-misfit", reason, f"Use a method that counts decoys, such as {FALLBACK}."
            )
        else:
            notes.info(
                "p-value-misfit",
                f"{reason} This concerns `p_value`, not the q-values of {outcome.used}.",
            )
    if matches.origin.can_compete:
        found["balance"] = balance = _balance(outcome)
        if balance["verdict"].startswith("excess"):
            notes.warn(
                "unbalanced-decoys",
                balance["reason"],
                "Check that the results are unfiltered, come from one pass over as many decoys as "
                "targets, and have no feature that reveals the label. An entrapment search "
                "settles it.",
            )
    is_empty = np.ones(len(matches.runs), dtype=bool)
    for (run,) in matches.every.arrays("run"):
        is_empty[run] = False
    if unknown := matches.runs["run"][is_empty].tolist():
        notes.warn(
            "empty-runs",
            f"These runs have no match: {', '.join(unknown[:10])}{' ...' * (len(unknown) > 10)}.",
            "Check that they are blanks, and that the run sheet names them as the results do.",
        )
    return found


def _balance(outcome: Outcome) -> Balance:
    """On the rescored ranking if that is in use, else on the engine's.

    Its worst matches hold fewer correct ones, and they lack targets if features leak the label.
    """
    matches = outcome.matches
    if METHODS[outcome.used].reranks:
        rows, score = outcome.psms.rows, outcome.psms.ranking
    else:
        rows = np.flatnonzero(matches.column(WON))
        score = matches.column("score", rows)

    def proteins() -> Ints:
        first = matches.forms["proteins"].str.replace(r";.*", "", regex=True)
        tag = matches.origin.decoy_tag
        is_drawn = matches.origin.decoys_per_target > 1
        codes = pd.factorize(as_targets(first) if is_drawn else remove_tag(first, tag))[0]
        return codes[matches.column("form", rows)]

    return check_balance(
        score,
        matches.column("is_decoy", rows),
        outcome.experiment.settings.decoy_ratio,
        clusters=matches.column("code", rows),
        proteins=proteins,
    )


def _check_outcome(outcome: Outcome) -> Audit:
    """Warn of what limits this method's result. Gives the entrapment audit, if there is one."""
    kinds = {database.kind for database in outcome.experiment.databases.values()}
    if METHODS[outcome.used].reranks and (unlike := sorted(kinds & _UNLIKE_TARGETS)):
        outcome.notes.warn(
            "decoys-unlike-targets",
            f"A learned score can tell {unlike[0]} decoys from wrong targets, which often have the "
            "mass and residues of the right peptide. The FDR may then be too low, above all among "
            "proteins.",
            f"Use peptide-reversed decoys, or `--method {FALLBACK}`.",
        )
    if outcome.peptides:
        decoys = int(outcome.totals["psms"].passing_decoys[0])
        per_target = outcome.matches.origin.decoys_per_target
        warn_of_repeats(outcome.wrong_repeats, decoys, per_target, outcome.notes)
    _note_empty_levels(outcome)
    if outcome.experiment.settings.entrapment_ratio and not outcome.experiment.has_entrapment:
        outcome.notes.warn(
            "entrapment-ratio-unused",
            "entrapment_ratio is set, but there is no entrapment, so nothing was audited with it.",
            "Add --audit, or name the entrapment that was searched with --entrapment-tag.",
        )
    return _entrapment(outcome) if outcome.experiment.has_entrapment and outcome.peptides else {}


def _note_empty_levels(outcome: Outcome) -> None:
    """One warning for all the levels at which nothing is accepted."""
    level = outcome.experiment.settings.fdr
    lowest = {
        name: min(q[~decoy].min(initial=1.0) for q, decoy in e.every.arrays("q_value", "is_decoy"))
        for name, e in outcome.levels.items()
    }
    if outcome.proteins and "decoys-without-proteins" not in outcome.notes.codes():
        lowest["proteins"] = next(iter(outcome.proteins.values())).diagnostics["lowest_level"]
    if not (empty := {LEVEL_NAMES[name]: q for name, q in lowest.items() if q > level}):
        return
    reached = [
        f"{math.ceil(1000 * q - 1e-9) / 10:g}%" + f" for {name}" * (len(empty) > 1)
        for name, q in empty.items()
        if q < 1
    ]
    reach = f"The lowest level that can be reached is {listed(reached)}."
    remedy = "Accept a higher level, analyse more runs together, or check the FASTA and the search."
    if outcome.experiment.search is None:
        remedy = (
            "Give the spectra to `decoyflow run`, which searches a small sample with many decoys "
            "for each target; finished results cannot be given more. Or accept a higher level, or "
            "analyse more runs together."
        )
    elif 1 < outcome.matches.origin.decoys_per_target < 1 / level:
        remedy += f" One protein alone needs --decoys-per-target {math.ceil(1 / level)}."
    outcome.notes.warn(
        "too-few-proteins" if list(empty) == ["proteins"] else "nothing-accepted",
        f"No {listed(empty).replace(' and ', ' or ')} are accepted at {100 * level:g}%: too few "
        "stand clear of the decoys to vouch for that level. "
        + (reach if reached else "No level can be reached."),
        remedy,
    )


def _entrapment(outcome: Outcome) -> Audit:
    settings = outcome.experiment.settings
    terms = settings.fdr, outcome.experiment.entrapment_ratio(outcome.notes), settings.seed
    levels = {name: targets_of(outcome, name).audit(*terms) for name in outcome.levels}
    by_method = {
        name: protein_targets(found, settings.fdr).audit(*terms)
        for name, found in outcome.proteins.items()
    }
    levels["proteins"] = next(iter(by_method.values()))
    warn_if_exceeded(levels, outcome.notes)
    return {"entrapment": levels, "protein_methods": by_method}
