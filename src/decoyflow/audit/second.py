"""What the search for co-isolated peptides added, and the error among its matches alone."""

from typing import NotRequired, TypedDict

import numpy as np

from decoyflow.audit.entrapment import Entrapment
from decoyflow.audit.trapped import Targets, targets_of
from decoyflow.presentation.wording import percent, plural
from decoyflow.proteins.outcome import Outcome


class SecondMatches(TypedDict):
    psms: int  # accepted
    peptides: int  # accepted, with an accepted second match and no accepted first one
    entrapment: NotRequired[Entrapment]  # among the PSMs


def check_second_matches(outcome: Outcome) -> SecondMatches:
    matches, psms, settings = outcome.matches, outcome.psms, outcome.experiment.settings
    assert outcome.peptides
    is_second, accepted = matches.is_second[psms.rows], outcome.accepted(psms)
    code = matches.of_form("code", psms.rows)
    peptides = matches.of_form("code", outcome.peptides.rows[outcome.accepted(outcome.peptides)])
    new = np.setdiff1d(code[accepted & is_second], code[accepted & ~is_second])
    found = SecondMatches(
        psms=int((accepted & is_second).sum()), peptides=int(np.isin(new, peptides).sum())
    )
    if not is_second.any():
        return found
    message = (
        f"Co-isolated peptides give {plural(found['psms'], 'accepted PSM')}, at "
        f"{percent(settings.fdr)} among themselves, and {plural(found['peptides'], 'peptide')} "
        "with no other accepted PSM."
    )
    if outcome.experiment.has_entrapment:
        own = is_second[~psms.is_decoy]
        q_value, is_entrapment, score, _, code_of = targets_of(outcome, "psms")
        assert code_of is not None
        targets = Targets(q_value[own], is_entrapment[own], score[own], clusters=code_of[own])
        ratio = outcome.experiment.entrapment_ratio(outcome.notes)
        found["entrapment"] = tested = targets.audit(settings.fdr, ratio, settings.seed)
        if tested["verdict"] == "exceeded":
            outcome.notes.warn(
                "fdr-exceeded",
                f"The FDR of co-isolated PSMs did NOT hold: {tested['reason']}",
                "Do not publish this list. Run without --co-isolated.",
            )
        elif found["psms"]:
            message += f" By entrapment, about {percent(tested['combined'], 2)} of these are false."
    outcome.notes.info("co-isolated", message)
    return found
