"""What the search for co-isolated peptides added, and the error among its matches alone."""

from typing import NotRequired, TypedDict

import numpy as np

from decoyflow.audit.entrapment import Entrapment
from decoyflow.audit.trapped import psm_targets
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.estimation.second import is_second
from decoyflow.presentation.wording import percent, plural
from decoyflow.proteins.outcome import Outcome


class SecondMatches(TypedDict):
    psms: int  # accepted
    peptides: int  # accepted, with an accepted second match and no accepted first one
    entrapment: NotRequired[Entrapment]  # among the PSMs


def check_second_matches(outcome: Outcome) -> SecondMatches:
    matches, psms, settings = outcome.matches, outcome.psms, outcome.experiment.settings
    assert outcome.peptides
    has_psms, count = np.zeros((2, len(matches.forms)), dtype=bool), 0
    columns = ("code", PRECURSOR, "is_decoy", "is_entrapment")
    for code, precursor, is_decoy, is_entrapment in psms.passing(settings.fdr, *columns):
        accepted = ~is_decoy & ~is_entrapment
        has_psms[precursor[accepted] - 1, code[accepted]] = True
        count += int(np.count_nonzero(precursor[accepted] > 1))
    first, second = has_psms[:, outcome.peptides.column("code")[outcome.accepted(outcome.peptides)]]
    found = SecondMatches(psms=count, peptides=int(np.count_nonzero(second & ~first)))
    if not any(is_second(rows).any() for rows in psms.every.frames(PRECURSOR)):
        return found
    message = (
        f"Co-isolated peptides give {plural(found['psms'], 'accepted PSM')}, at "
        f"{percent(settings.fdr)} among themselves, and {plural(found['peptides'], 'peptide')} "
        "with no other accepted PSM."
    )
    if outcome.experiment.has_entrapment:
        targets = psm_targets(outcome, second_only=True)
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
