"""What the methods paragraph says of finished results that came with their spectra."""

from collections.abc import Iterator

from decoyflow.config.settings import DEFAULT_SET
from decoyflow.report.results import Results
from decoyflow.report.tolerances import measured_runs


def describe_pairing(results: Results) -> Iterator[str]:
    codes, search = results.codes, results.search(DEFAULT_SET)
    runs = measured_runs(results.summary).values()
    but = ", except for some whose spectra were not given" * ("spectra-absent" in codes)
    confirmed = "most pairs were" if "pairs-unconfirmed" in codes else "each pair was"
    yield f"Each match was paired with its spectrum{but}, and {confirmed} confirmed by precursor."
    if "fixed-modifications-added" in codes:
        yield "Fixed modifications that the results left unsaid were inferred from the precursors."
    most = "at most " * (len({own.fragment_tolerance for own in runs}) > 1)
    basis = ", as measured on the best matches" * (bool(runs) and all(own.peptides for own in runs))
    offset = ", after correcting their offset" * any(own.fragment_offset_ppm for own in runs)
    yield (
        f"Fragment ions were matched within {most}{search.fragment_tolerance}{basis}{offset}, and "
        "the spectra's evidence was added to the engine's features."
    )
