"""A second peptide of a spectrum. Its candidates are a table of their own; winners are numbered."""

from decoyflow.columnar.psms import PsmTable

PRECURSOR = "precursor"  # 1 for the selected one, and 2 for a co-isolated one


def as_split_precursors(second: PsmTable) -> PsmTable:
    """Second candidates as Percolator tells precursors apart: by scan and `exp_mass`.

    That mass is the best candidate's. Their score and features get columns of their own, as they
    mean something else than those of first matches.
    """
    frame = second.frame
    best = frame.sort_values("score", ascending=False, kind="stable").groupby("spectrum")
    names = {name: f"second_{name}" for name in ("score", *second.features)}
    mass = best["calc_mass"].transform("first")
    return second.with_frame(
        frame.rename(columns=names).assign(exp_mass=mass, score=0.0, second=1.0)
    )
