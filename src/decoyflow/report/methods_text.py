"""The methods paragraph, from the settings and from what really ran."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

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
from decoyflow.registry.methods import METHODS
from decoyflow.report.results import Results
from decoyflow.report.verdict import by_verdict

_ELIAS = (
    "Elias JE, Gygi SP. Target-decoy search strategy for increased confidence in large-scale "
    "protein identifications by mass spectrometry. Nat Methods 2007;4:207–214. "
    "doi:10.1038/nmeth1019"
)
_KALL = (
    "Käll L, Storey JD, Noble WS. Non-parametric estimation of posterior error probabilities "
    "associated with peptides identified by tandem mass spectrometry. Bioinformatics "
    "2008;24:i42–i48. doi:10.1093/bioinformatics/btn294"
)
_ALVES = (
    "Alves G, Ogurtsov AY, Wu WW, Wang G, Shen RF, Yu YK. Calibrating E-values for MS2 database "
    "search methods. Biol Direct 2007;2:26."
)
_WEN = (
    "Wen B, Freestone J, Riffle M, MacCoss MJ, Noble WS, Keich U. Assessment of false discovery "
    "rate control in tandem mass spectrometry analysis using entrapment. Nat Methods "
    "2025;22:1454–1463. doi:10.1038/s41592-025-02719-x"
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


def write_methods(results: Results) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites by number."""
    cite = Citations()
    steps = (_search if results.searched else _given, _statistics, _proteins, _outcome)
    sentences = [sentence for step in steps for sentence in step(results, cite)]
    return " ".join(sentences), list(cite.numbers)


def _engines(results: Results, cite: Citations) -> str:
    return listed(
        about.title + f" ({version})" * bool(version) + cite(about.reference)
        for name, version in results.summary["versions"]["engines"].items()
        if (about := about_engine(name) or (About(name) if results.searched else None))
    )


def _files(paths: list[str]) -> str:
    return listed((PurePath(path).name for path in paths), 5)


def _search(results: Results, cite: Citations) -> Iterator[str]:
    settings, summary, runs = results.summary["settings"], results.summary, results.runs
    spectra = f"{count(sum(r['spectra'] for r in runs.rows))} " if runs.of_spectra else ""
    kind = "simulated " * bool(settings.get("demo"))
    used = list(dict.fromkeys(row["search"] for row in runs.rows))
    databases = [_database(summary, name) for name in used]
    database = databases[0]
    sizes = [
        f"{count(database[key])} {noun}"
        for key, noun in (("target_proteins", "proteins"), ("contaminant_proteins", "contaminants"))
        if database.get(key)
    ]
    source = _files(settings["fasta"]) or f"a {kind}protein database"
    yield (
        f"The {spectra}{kind}MS/MS spectra of {plural(len(runs.rows), 'run')} were searched with "
        f"{_engines(results, cite)} against {source}{f' ({listed(sizes)})' if sizes else ''}."
    )
    for name in used:
        search = _search_of(settings, name)
        opening = f"For the search set “{name}”, the" if len(used) > 1 else "The"
        yield f"{opening} search allowed {_search_settings(search)}."
    if any(note["code"] == "engine-mapping" for note in summary["notes"]):
        yield "Settings that an engine lacks were mapped to its nearest equivalent."
    how = "separately from" if settings["separate_searches"] else "together with"
    made = " or ".join(dict.fromkeys(_DECOYS[entry["kind"]] for entry in databases))
    yield f"Decoys{cite(_ELIAS)} were made by {made}, and were searched {how} the targets."


def _database(summary: dict[str, Any], search_set: str) -> dict[str, Any]:
    """The headline's database, whose decoys may not be of the kind that was asked for."""
    asked = summary["decoys"]
    built = {
        entry["kind"]: entry for entry in summary["databases"] if entry["search"] == search_set
    }
    kinds = (asked, "given", asked.removeprefix("peptide-"))
    return next((built[kind] for kind in kinds if kind in built), {"kind": asked})


def _search_of(settings: dict[str, Any], search_set: str) -> dict[str, Any]:
    if search_set not in settings["search_sets"]:
        return settings["search"]
    from decoyflow.config.settings import Settings

    whole = Settings(search=settings["search"], search_sets=settings["search_sets"])
    return whole.search_for(search_set).model_dump(mode="json")


def _search_settings(search: dict[str, Any]) -> str:
    missed = plural(search["missed_cleavages"], "missed cleavage")
    digestion = {
        "full": f"fully specific {search['enzyme']} peptides with up to {missed}",
        "semi": f"semi-specific {search['enzyme']} peptides with up to {missed}",
        "unspecific": "peptides of any specificity",
        "uncut": "whole database entries",
    }[search["specificity"]]
    fixed, variable = search["fixed_modifications"], search["variable_modifications"]
    most = f" (at most {search['max_variable_modifications']} per peptide)"
    isotopes = listed(map(str, search["isotope_errors"]))
    return (
        f"{digestion}, of {search['min_length']} to {search['max_length']} residues, at a "
        f"precursor tolerance of {search['precursor_tolerance']} (isotope errors {isotopes}) and a "
        f"fragment tolerance of {search['fragment_tolerance']}; fixed modifications: "
        f"{listed(fixed) or 'none'}; variable modifications: "
        f"{listed(variable) + most if variable else 'none'}"
    )


def _given(results: Results, cite: Citations) -> Iterator[str]:
    engines = _engines(results, cite)
    if not results.has_peptides:
        yield f"Lists of target and decoy{cite(_ELIAS)} scores were taken as input."
    else:
        runs = f" of {plural(len(results.runs.rows), 'run')}" * bool(results.runs.rows)
        yield (
            f"Target and decoy{cite(_ELIAS)} search results{runs}"
            f"{f' from {engines}' if engines else ''} were taken as input."
        )
    if fasta := results.summary["settings"].get("fasta"):
        yield f"Peptides were mapped to the proteins of {_files(fasta)}."


def _statistics(results: Results, cite: Citations) -> Iterator[str]:
    summary, settings = results.summary, results.settings
    method = METHODS[summary["method"]]
    account = replace(results.account("methods", summary["method"]), cite=cite)
    yield (
        "False discovery rates (FDR) of peptide-spectrum matches (PSMs) were estimated with "
        f"decoyflow {summary['versions']['decoyflow']} (seed {settings.seed})."
    )
    if summary["engine"] == "combined":
        score = summary["score"]["name"]
        yield f"The engines' matches were joined by spectrum, and scored by the {score}."
    competed = results.has_peptides and method.competes
    if not competed:
        share = percent(summary["pi0"])
        yield f"The share of false targets was estimated from the decoys as {share}."
    if method.ranks_by == "engine":
        yield f"PSMs were ranked by the {account.score}."
    yield method.describe(account)
    if competed:
        unit = "precursor" if settings.split_precursors else "spectrum"
        yield f"Only the best match to each {unit}, target or decoy, was counted."
    if results.has_peptides:
        twins = ", after competing with its decoy twin" * bool(results.diagnostics.get("twins"))
        yield (
            "For peptide-level q-values, each modified peptide was represented by its best match "
            f"over all runs and charges{twins}."
        )
    if (ratio := summary.get("decoy_ratio", settings.decoy_ratio)) != 1:
        yield f"Decoy counts were divided by {ratio:g}, their relative number."
    if settings.groups:
        rules = listed(f"“{rule}”" for rule in settings.groups)
        yield f"The FDR of PSMs and peptides was held within groups defined by {rules}."
    yield f"Posterior error probabilities came from a smoothing spline{cite(_KALL)}."
    if settings.calibration:
        yield f"E-values were calibrated on random databases{cite(_ALVES)}."


def _proteins(results: Results, cite: Citations) -> Iterator[str]:
    if "proteins" in results.summary["accepted"]:
        account = results.account("proteins", results.summary["protein_method"])
        yield results.protein_method.describe(replace(account, cite=cite))


def _outcome(results: Results, cite: Citations) -> Iterator[str]:
    summary, level = results.summary, percent(results.level)
    nouns = {"psms": "PSM", "peptides": "peptide", "proteins": "protein group"}
    totals = listed(plural(number, nouns[name]) for name, number in summary["accepted"].items())
    yield f"At an FDR of {level}, {totals} were accepted."
    if audits := results.audit.get("entrapment"):
        ratio = next(iter(audits.values()))["ratio"]
        source = "shuffled " * (results.summary["settings"].get("entrapment") == "shuffled")
        shares = listed(
            f"{percent(audit['combined'], 2)} of {LEVELS[name]}"
            for name, audit in audits.items()
            if audit["originals"] + audit["entrapments"]
        )
        yield (
            f"The FDR was tested with {source}entrapment sequences{cite(_WEN)} "
            f"({ratio:.3g} per original peptide), which are left out of these counts."
        )
        if shares:
            yield f"The combined (upper) estimate of false discoveries was {shares}."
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
