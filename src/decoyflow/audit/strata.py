"""Runs, samples and charges whose own accepted PSMs hold too many decoys."""

from typing import TypedDict

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import MARGIN
from decoyflow.audit.limits import binomial_limits
from decoyflow.columnar.tally import counted
from decoyflow.presentation.wording import listed, percent
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats.arrays import Bools, Ints

_RISK = 0.05  # of flagging any stratum wrongly
_MOST_NAMED = 10


class Stratum(TypedDict):
    kind: str  # "run", "sample" or "charge"
    name: str
    targets: int
    decoys: int
    decoy_share: float  # the FDR that its decoys imply
    lower_limit: float


def surely_above(
    strata: dict[str, tuple[Ints, list[str]]],
    is_decoy: Bools,
    peptide: Ints,
    *,
    level: float,
    ratio: float,
    counts: Ints,
) -> list[Stratum]:
    """From the PSMs that pass. Each kind of stratum has their codes, and a name for each code.

    A row stands for `counts` PSMs. The limits are exact binomial ones, on as many independent rows
    as the decoys' repeated peptides leave, and all strata share the risk.
    """
    sizes = {kind: np.bincount(codes, counts) for kind, (codes, _) in strata.items()}
    sizes = {kind: own for kind, own in sizes.items() if np.count_nonzero(own) > 1}
    tests, found = sum(map(np.count_nonzero, sizes.values())), []
    for kind, size in sizes.items():
        codes, names = strata[kind]
        spectra = pd.Series(counts[is_decoy]).groupby([codes[is_decoy], peptide[is_decoy]]).sum()
        sums, squares = spectra.groupby(level=0).sum(), (spectra**2).groupby(level=0).sum()
        for code, decoys, repeats in zip(sums.index, sums, squares / sums, strict=True):
            targets = int(size[code] - decoys)
            low = binomial_limits(decoys / repeats, size[code] / repeats, _RISK / tests)[0]
            if targets and (limit := low / (1 - low) / ratio) > level:
                found.append(
                    Stratum(
                        kind=kind,
                        name=names[code],
                        targets=targets,
                        decoys=decoys,
                        decoy_share=min(decoys / ratio / targets, 1.0),
                        lower_limit=min(limit, 1.0),
                    )
                )
    return sorted(found, key=lambda stratum: -stratum["lower_limit"])


def check_strata(outcome: Outcome) -> list[Stratum]:
    """Worst first. Those that are also clearly above the level draw a warning."""
    matches, psms, settings = outcome.matches, outcome.psms, outcome.experiment.settings
    level, width = settings.fdr, max(len(matches.runs), 1)
    passing = psms.passing(level, "is_decoy", "code", "run", "charge")
    # Only a decoy's peptide matters, so targets share the number 0.
    keys, counts = counted(
        (is_decoy * (code.astype(np.int64) + 1) * width + run) * 256 + charge % 256
        for is_decoy, code, run, charge in passing
    )
    peptide, run = np.divmod(keys >> 8, width)
    charge, charges = pd.factorize(keys & 255, sort=True)
    sample, samples = pd.factorize(matches.runs["sample"], sort=True)
    strata = {"run": (run, matches.runs["run"].tolist())}
    strata |= {"sample": (sample[run], list(samples))} if len(samples) < len(sample) else {}
    strata["charge"] = charge, [str(z or "unknown") for z in charges]
    found = surely_above(
        strata, peptide > 0, peptide, level=level, ratio=settings.decoy_ratio, counts=counts
    )
    for kind in strata:
        if not (own := [stratum for stratum in found if stratum["kind"] == kind]):
            continue
        named = (f"{kind} {s['name']} ({percent(s['decoy_share'], 1)})" for s in own)
        message = (
            f"The {percent(level)} is that of all PSMs together. By their own decoys, surely more "
            f"are false in {listed(named, _MOST_NAMED)}."
        )
        if max(stratum["decoy_share"] for stratum in own) < MARGIN * level:
            outcome.notes.info("uneven-error", message)
        else:
            remedy = f"If you will use these PSMs on their own, add `--groups {kind}`."
            outcome.notes.warn("uneven-error", message, remedy)
    return found
