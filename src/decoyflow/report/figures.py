"""Drawing every figure that the results allow."""

from collections.abc import Iterator
from typing import NamedTuple

from decoyflow.presentation import style
from decoyflow.presentation.account import Plot
from decoyflow.registry.methods import METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.report.plot_error import entrapment, pep, pep_q_values, scores
from decoyflow.report.plot_methods import (
    engine_overlap,
    identifications,
    method_overlap,
    protein_yield,
)
from decoyflow.report.plot_nulls import held_out_p_values, model_fdr, null_fits
from decoyflow.report.plot_runs import runs
from decoyflow.report.results import Results


class Drawn(NamedTuple):
    plot: Plot
    svg: str
    wide: bool  # two columns
    remark: str
    kind: str  # that of the method that drew it, if one did


class Lacking(NamedTuple):
    plot: Plot
    why: str
    kind: str


def every_plot() -> Iterator[tuple[Plot, tuple[str, str] | None]]:
    """In the page's order, each with the kind and name of the method that it belongs to."""
    first = (entrapment, scores, null_fits, held_out_p_values, model_fdr, pep_q_values, pep)
    yield from ((p, None) for p in (*first, identifications, method_overlap, engine_overlap))
    yield from ((p, ("methods", name)) for name, m in METHODS.items() for p in m.plots)
    yield protein_yield, None
    yield from ((p, ("proteins", name)) for name, m in PROTEIN_METHODS.items() for p in m.plots)
    yield runs, None


def draw_figures(results: Results) -> dict[str, Drawn | Lacking]:
    drawn: dict[str, Drawn | Lacking] = {}
    with style.styled():
        for plot, owner in every_plot():
            account = results.account(*owner) if owner else None
            if (account and not account.found) or not (figure := plot.draw(account or results)):
                continue
            name, kind = plot.draw.__name__, owner[0] if owner else ""
            if isinstance(figure, str):
                drawn[name] = Lacking(plot, figure, kind)
                continue
            if results.simulated:
                style.stamp(figure, "Simulated data")
            wide, remark = figure.get_figwidth() > style.NARROW, str(figure.get_label())
            drawn[name] = Drawn(plot, style.to_svg(figure), wide, remark, kind)
    return drawn
