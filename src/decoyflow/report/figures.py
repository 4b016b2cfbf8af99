"""Drawing every figure that the results allow."""

from collections.abc import Callable

from matplotlib.figure import Figure

from decoyflow.report import plot_error, plot_methods, plot_nulls, plot_proteins, plot_runs, style
from decoyflow.report.results import Results

# Each is named as its caption and its file are, and gives None if it has nothing to show.
FIGURES: tuple[Callable[[Results], Figure | None], ...] = (
    plot_error.entrapment,
    plot_error.scores,
    plot_nulls.null_fits,
    plot_nulls.held_out_p_values,
    plot_nulls.model_fdr,
    plot_error.pep_q_values,
    plot_error.pep,
    plot_methods.identifications,
    plot_methods.method_overlap,
    plot_methods.engine_overlap,
    plot_methods.feature_weights,
    plot_methods.mixture,
    plot_proteins.protein_yield,
    plot_proteins.protein_null,
    plot_proteins.protein_ranks,
    plot_proteins.protein_length,
    plot_proteins.provalt,
    plot_runs.runs,
)


def draw_figures(results: Results) -> dict[str, tuple[str, bool]]:
    """By name, each figure's SVG and whether it is two columns wide."""
    drawn = {}
    with style.styled():
        for draw in FIGURES:
            if figure := draw(results):
                if results.settings.get("demo"):
                    figure.text(
                        0.995,
                        0.005,
                        "Simulated data",
                        ha="right",
                        va="bottom",
                        size=6,
                        c=style.GREY,
                    )
                drawn[draw.__name__] = style.to_svg(figure), figure.get_figwidth() > style.NARROW
    return drawn
