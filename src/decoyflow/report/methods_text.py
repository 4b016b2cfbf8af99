"""The methods paragraph, from the record of what ran.

A setting is quoted only where nothing can have overruled it.
"""

from collections.abc import Iterator
from typing import Any

from decoyflow.audit.statement import rounded_up
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.extra import described
from decoyflow.presentation.account import Citations
from decoyflow.presentation.wording import (
    LEVELS,
    about_engine,
    count,
    listed,
    percent,
    plural,
)
from decoyflow.registry import About
from decoyflow.registry.engines import ENGINES
from decoyflow.registry.methods import METHODS
from decoyflow.report.co_isolation import describe_second_search
from decoyflow.report.pairing import describe_pairing
from decoyflow.report.results import Results
from decoyflow.report.tolerances import describe, measured_runs
from decoyflow.report.verdict import by_verdict
from decoyflow.scoring.parts import COMBINED

_ELIAS = (
    "Elias JE, Gygi SP. Target-decoy search strategy for increased confidence in large-scale "
    "protein identifications by mass spectrometry. Nat Methods 2007;4:207–214. "
    "doi:10.1038/nmeth1019"
)
_EMERY = (
    "Emery K, Hasam S, Noble WS, Keich U. Multiple competition-based FDR control and its "
    "application to peptide detection. RECOMB 2020. doi:10.1007/978-3-030-45257-5_4"
)
_KALL = (
    "Käll L, Storey JD, Noble WS. Non-parametric estimation of posterior error probabilities "
    "associated with peptides identified by tandem mass spectrometry. Bioinformatics "
    "2008;24:i42–i48. doi:10.1093/bioinformatics/btn294"
)
_ALVES = (
    "Alves G, Ogurtsov AY, Wu WW, Wang G, Shen RF, Yu YK. Calibrating E-values for MS2 database "
    "search methods. Biol Direct 2007;2:26. doi:10.1186/1745-6150-2-26"
)
_WEN = (
    "Wen B, Freestone J, Riffle M, MacCoss MJ, Noble WS, Keich U. Assessment of false discovery "
    "rate control in tandem mass spectrometry analysis using entrapment. Nat Methods "
    "2025;22:1454–1463. doi:10.1038/s41592-025-02719-x"
)
_EBADI = (
    "Ebadi A, Luo D, Freestone J, Noble WS, Keich U. Bounding the FDP in competition-based control "
    "of the FDR. 2023. arXiv:2302.11837"
)
_DECOYS = {
    "given": "the provider of the database",
    "peptide-reversed": "reversing each peptide, with its cleavage site kept in place",
    "peptide-shuffled": "shuffling each peptide, with its cleavage site kept in place",
    "reversed": "reversing each protein",
    "shuffled": "shuffling each protein",
    "random": "drawing residues independently at random",
    "markov": "drawing residues from a Markov chain fitted to the targets",
}
_SIZES = {
    "target_proteins": "protein",
    "contaminant_proteins": "contaminant",
    "entrapment_proteins": "entrapment sequence",
}
_NOUNS = {"psms": "PSM", "peptides": "peptide", "proteins": "protein group"}


def write_methods(results: Results) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites by number."""
    cite = Citations()
    steps = [_search if results.searched else _given, _statistics, _proteins, _outcome]
    if "score" not in results.summary:
        steps = [_audited, _outcome]
    sentences = [sentence for step in steps for sentence in step(results, cite)]
    return " ".join(sentences), list(cite.numbers)


def _engines(results: Results, cite: Citations) -> str:
    return listed(
        about.title + f" ({version})" * bool(version) + cite(about.reference)
        for name, version in results.engines.items()
        if (about := about_engine(name) or (About(name) if results.searched else None))
    )


def _search(results: Results, cite: Citations) -> Iterator[str]:
    summary, runs = results.summary, results.runs
    total = f" ({count(sum(r['spectra'] for r in runs.rows))} recorded)" if runs.of_spectra else ""
    used = list(dict.fromkeys(row["search"] for row in runs.rows))
    databases = [_database(summary, name) for name in used]
    sizes = listed(plural(n, noun) for key, noun in _SIZES.items() if (n := databases[0].get(key)))
    source = listed(results.course.fasta, 5) or "a protein database"
    yield (
        f"The {'simulated ' * results.simulated}MS/MS spectra of {plural(len(runs.rows), 'run')}"
        f"{total} were searched with {_engines(results, cite)} against "
        f"{'a simulated protein database' if results.simulated else source}"
        f"{f' ({sizes})' * bool(sizes)}."
    )
    for name in used:
        opening = f"For the search set “{name}”, the" if len(used) > 1 else "The"
        yield f"{opening} search was set to allow {_search_settings(results.search(name))}."
    yield from describe(measured_runs(summary))
    if own := listed(name for name in results.engines if name not in ENGINES):
        yield f"A custom command ran {own}, whose own parameters may have differed from these."
    yield from dict.fromkeys(
        n["message"] for n in summary["notes"] if n["code"] == "ions-from-spectra"
    )
    for name, options in summary["settings"].get("engine_options", {}).items():
        if name in results.engines and options.get("extra"):
            yield f"The engine {name} was also given the parameters {described(options['extra'])}."
    if "engine-mapping" in results.codes:
        yield "Settings that an engine cannot take as they stand were adapted to it."
    if results.decoys_per_target > 1:
        yield from _many_decoys(results, cite)
        return
    how = "separately from" if results.course.separate else "together with"
    made = " or ".join(dict.fromkeys(_DECOYS[entry["kind"]] for entry in databases))
    yield f"Decoys{cite(_ELIAS)} were made by {made}, and were searched {how} the targets."


def _many_decoys(results: Results, cite: Citations) -> Iterator[str]:
    decoys = results.decoys_per_target
    if "many-decoys" in results.codes:
        least = count(2 / results.level)
        yield f"A first search, with one decoy for each target, had left a list of under {least}."
    yield (
        f"Each candidate peptide competed with {decoys} decoys{cite(_ELIAS)} of its own"
        f"{cite(_EMERY)}, made by shuffling it with its cleavage sites kept in place, so that the "
        "error rate of a short list could be estimated."
    )
    if "too-few-twins" in results.codes:
        yield f"Peptides too short or repetitive to give {decoys} such decoys were not searched."


def _database(summary: dict[str, Any], search_set: str) -> dict[str, Any]:
    """The headline's database, whose decoys may not be of the kind that was asked for."""
    asked = summary["decoys"]
    built = {
        entry["kind"]: entry for entry in summary["databases"] if entry["search"] == search_set
    }
    kinds = (asked, "given", asked.removeprefix("peptide-"))
    return next((built[kind] for kind in kinds if kind in built), {"kind": asked})


def _search_settings(search: SearchSettings) -> str:
    missed = plural(search.missed_cleavages, "missed cleavage")
    digestion = {
        "full": f"fully specific {search.enzyme} peptides with up to {missed}",
        "semi": f"semi-specific {search.enzyme} peptides with up to {missed}",
        "unspecific": "peptides of any specificity",
        "uncut": "whole database entries",
    }[search.specificity]
    clipped = ", from proteins with and without their initial methionine" * search.clips
    variable = listed(search.variable_modifications)
    ions = listed(search.ions).replace("z", "z•")
    most = f" (at most {search.max_variable_modifications} per peptide)"
    return (
        f"{digestion}, of {search.min_length} to {search.max_length} residues{clipped}, at a "
        f"precursor tolerance of {search.precursor_tolerance} (isotope errors "
        f"{listed(map(str, search.isotope_errors))}) and a tolerance of "
        f"{search.fragment_tolerance} for {ions} fragment ions; fixed modifications: "
        f"{listed(search.fixed_modifications) or 'none'}; variable modifications: "
        f"{variable + most if variable else 'none'}"
    )


def _given(results: Results, cite: Citations) -> Iterator[str]:
    if not results.has_peptides:
        yield f"Lists of target and decoy{cite(_ELIAS)} scores were taken as input."
        return
    searches = "separate target and decoy" if results.course.separate else "target-decoy"
    opening = f"The results of {searches} searches{cite(_ELIAS)}"
    engines, runs = _engines(results, cite), plural(len(results.runs.rows), "run")
    yield f"{opening} of {runs}{f' by {engines}' * bool(engines)} were taken as input."
    if "spectra-paired" in results.codes:
        yield from describe_pairing(results)
    fasta = listed(results.course.fasta, 5)
    if "engine-protein-lists" in results.codes:
        yield "Peptides kept the proteins that the search had given them."
    elif fasta:
        yield f"Peptides were mapped to the proteins of {fasta}."


def _audited(results: Results, cite: Citations) -> Iterator[str]:
    engines = _engines(results, cite)
    yield (
        f"The q-values that came with the search results{f' of {engines}' * bool(engines)} were "
        f"audited with decoyflow {results.summary['versions']['decoyflow']}, which estimated no "
        "false discovery rate (FDR) of its own, as the results held no decoys."
    )


def _statistics(results: Results, cite: Citations) -> Iterator[str]:
    summary, settings, course = results.summary, results.settings, results.course
    method = METHODS[summary["method"]]
    account = results.account("methods", summary["method"], cite)
    yield (
        "False discovery rates (FDR) of peptide-spectrum matches (PSMs) were estimated with "
        f"decoyflow {summary['versions']['decoyflow']} (seed {settings.seed})."
    )
    if summary["engine"] == COMBINED:
        score = summary["score"]["name"]
        yield f"The engines' matches were joined by spectrum, and scored by the {score}."
    competed = results.has_peptides and method.competes
    if not competed and summary["pi0"] is not None:
        share = percent(summary["pi0"])
        yield f"The share of false targets was estimated from the decoys as {share}."
    if method.ranks_by == "engine":
        yield f"PSMs were ranked by the {account.score}."
    yield (described := method.describe(account))
    if competed:
        unit = "precursor" if course.split_precursors else "spectrum"
        yield f"Only the best match to each {unit}, target or decoy, was counted."
    yield from describe_second_search(results)
    if results.has_peptides:
        twins = ", after competing with its decoy twin" + "s" * (results.decoys_per_target > 1)
        twins *= bool(results.diagnostics.get("twins"))
        yield (
            "For peptide-level q-values, each modified peptide was represented by its best match "
            f"over all runs and charges{twins}."
        )
        if (ratio := summary.get("decoy_ratio", settings.decoy_ratio)) != 1:
            of = "" if competed else " of peptides and proteins"
            yield f"Decoy counts{of} were divided by {ratio:.4g}, their relative number."
        if results.decoys_per_target > 1 and "(decoys + 1)" in described:
            yield (
                "For PSMs, the 1 added to the decoys was raised to the number of spectra that a "
                "high-scoring decoy peptide typically had."
            )
    if len({row["group"] for row in summary["groups"]}) > 1:
        rules = listed(f"“{rule}”" for rule in settings.groups)
        levels = "PSMs" + " and peptides" * results.has_peptides
        yield f"The FDR of {levels} was held within groups defined by {rules}."
    curves = [f"a smoothing spline{cite(_KALL)}"] if "spline" in course.pep_kinds else []
    curves += ["isotonic regression"] * ("isotonic" in course.pep_kinds)
    if curves:
        yield f"Posterior error probabilities came from {' or, failing that, '.join(curves)}."
    if "calibration-range" in results.codes:
        some = " for some of the engines" * ("not-calibrated" in results.codes)
        yield f"E-values were calibrated on random databases{cite(_ALVES)}{some}."


def _proteins(results: Results, cite: Citations) -> Iterator[str]:
    if "proteins" not in results.summary["accepted"]:
        return
    account = results.account("proteins", results.summary["protein_method"], cite)
    if "decoys-without-proteins" in results.codes:
        yield "No FDR of proteins could be estimated, as decoys lacked their proteins."
    elif account.found.get("candidates", True):
        yield results.protein_method.describe(account)


def _outcome(results: Results, cite: Citations) -> Iterator[str]:
    summary, level = results.summary, percent(results.level)
    totals = {name: plural(number, _NOUNS[name]) for name, number in summary["accepted"].items()}
    rest = ""
    if "proteins" in totals and results.protein_method.counts_peptides:
        rest = f", and the peptides gave {totals.pop('proteins')}"
    yield f"At an FDR of {level}, {listed(totals.values())} were accepted{rest}."
    if bounds := listed(
        f"{rounded_up(share)} for {LEVELS[name]}"
        for name, share in results.audit.get("bound", {}).items()
        if share is not None
    ):
        yield f"By the decoys, the 95% upper bound on the false share{cite(_EBADI)} was {bounds}."
    if audits := results.audit.get("entrapment"):
        ratio = next(iter(audits.values()))["ratio"]
        source = "shuffled " * results.course.shuffled_entrapment
        guessed = "assumed to be " * ("entrapment-ratio" in results.codes)
        shares = listed(
            f"{percent(audit['combined'], 2)} of {LEVELS[name]}"
            for name, audit in audits.items()
            if audit["originals"] + audit["entrapments"]
        )
        if results.has_entrapment:
            own = next(iter(results.audit.get("headline_entrapment", audits).values()))["ratio"]
            yield (
                f"The FDR was tested with {source}entrapment sequences{cite(_WEN)} "
                f"({guessed}{own:.3g} per original peptide), which are left out of these counts."
            )
        if results.replicates:
            runs, every = len(results.audit["audited_runs"]), len(summary["runs"])
            sample = f" of {runs} of the {every} runs, drawn at random,"
            yield (
                f"To test the FDR, the analysis{sample * (runs < every)} "
                f"was repeated in {plural(results.replicates, 'replicate')}, each with newly "
                f"shuffled entrapment sequences{cite(_WEN)} ({ratio:.3g} per original peptide)."
            )
        if shares:
            mean = "mean " * bool(results.replicates)
            yield f"The {mean}combined (upper) estimate of false discoveries was {shares}."
        words = {
            "exceeded": f"showed that {level} was exceeded",
            "consistent": f"was consistent with {level}",
            "inconclusive": "was inconclusive",
        }
        found = [
            f"{words[key]} for {listed(own)}" for key, own in by_verdict(summary).items() if own
        ]
        yield f"The test {', and '.join(found)}."
    yield "Proteins were not quantified, and modification sites were not localized."
