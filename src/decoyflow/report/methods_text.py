"""The methods paragraph, from the settings and from what really ran."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from decoyflow.report.references import Citations
from decoyflow.report.results import Results
from decoyflow.report.verdict import by_verdict
from decoyflow.report.wording import LEVELS, count, engine_name, is_engine, listed, percent, plural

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
    return " ".join(sentences), cite.references


def _engines(results: Results, cite: Citations) -> str:
    return listed(
        engine_name(name) + f" ({version})" * bool(version) + cite(name.removesuffix("-cli"))
        for name, version in results.summary["versions"]["engines"].items()
        if results.searched or is_engine(name)
    )


def _files(paths: list[str]) -> str:
    return listed((PurePath(path).name for path in paths), 5)


def _search(results: Results, cite: Citations) -> Iterator[str]:
    settings, summary, runs = results.settings, results.summary, results.runs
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
    yield f"Decoys{cite('decoys')} were made by {made}, and were searched {how} the targets."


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
    if results.diagnostics.get("scores_only"):
        yield f"Lists of target and decoy{cite('decoys')} scores were taken as input."
    else:
        runs = f" of {plural(len(results.runs.rows), 'run')}" * bool(results.runs.rows)
        yield (
            f"Target and decoy{cite('decoys')} search results{runs}"
            f"{f' from {engines}' if engines else ''} were taken as input."
        )
    if fasta := results.settings.get("fasta"):
        yield f"Peptides were mapped to the proteins of {_files(fasta)}."


def _statistics(results: Results, cite: Citations) -> Iterator[str]:
    summary, settings, method = results.summary, results.settings, results.summary["method"]
    version, score = summary["versions"]["decoyflow"], summary["score"]["name"]
    yield f"Error rates were estimated with decoyflow {version} (seed {settings['seed']})."
    if summary["engine"] == "combined":
        yield f"The engines' matches were joined by spectrum, and scored by the {score}."
        score = "combined score"
    lists = results.diagnostics.get("scores_only")
    if lists or method == "mixmax":
        share = percent(summary["pi0"])
        yield f"The share of false targets was estimated from the decoys as {share}."
    if method == "rescore":
        models = results.diagnostics.get("methods", {}).get("rescore", {}).get("weights") or [{}]
        trees = " and boosted trees" * any(model.get("trees") for model in models)
        features = plural(n, "feature") if (n := len(models[0].get("weights", ()))) else "features"
        yield (
            f"Peptide-spectrum matches (PSMs) were rescored by semi-supervised learning"
            f"{cite('rescore')}, with logistic regression{trees} on {features}, cross-fitted so "
            "that no model scored a peptide that it was trained on."
        )
    elif method in ("mixture", "cutoffs"):
        model = {
            "mixture": "their density under a Gaussian mixture of the decoys' features",
            "cutoffs": "thresholds on the score and on its lead over the next match",
        }[method]
        yield (
            f"Peptide-spectrum matches (PSMs) were ranked, for each charge, by {model}"
            f"{cite('mixture')}, cross-fitted by peptide."
        )
    else:
        basis = f"p-values of the {score}" if method == "gld" else f"the {score}"
        yield f"Peptide-spectrum matches (PSMs) were ranked by {basis}."
    if not lists and method != "mixmax":
        unit = "precursor" if settings.get("split_precursors") else "spectrum"
        yield f"Only the best match to each {unit}, target or decoy, was kept."
    yield _q_values(results, cite)
    if not lists:
        twins = ", after competing with its decoy twin" * bool(results.diagnostics.get("twins"))
        yield (
            "For peptide-level q-values, each modified peptide was represented by its best match "
            f"over all runs and charges{twins}."
        )
    if settings["decoy_ratio"] != 1:
        yield f"Decoy counts were divided by {settings['decoy_ratio']:g}, their relative number."
    if settings["groups"]:
        rules = listed(f"“{rule}”" for rule in settings["groups"])
        yield f"The FDR of PSMs and peptides was held within groups defined by {rules}."
    if method != "spline":
        yield f"Posterior error probabilities came from a smoothing spline{cite('pep')}."
    if settings.get("calibration"):
        yield f"E-values were calibrated on random databases{cite('evalue')}."


def _q_values(results: Results, cite: Citations) -> str:
    method, opening = results.summary["method"], "False discovery rates (FDR) and q-values"
    if method == "gld":
        counted = any(note["code"] == "empirical-null" for note in results.summary["notes"])
        return (
            f"{opening} came from generalized lambda distributions{cite('gld')} with an "
            "exponential tail, fitted to the best decoy scores of each charge"
            f"{' (or from the decoys’ ranks, where no fit was possible)' * counted}."
        )
    if method == "spline":
        return (
            f"{opening} were the mean posterior error probability of each list, from a smoothing "
            f"spline{cite('pep')}."
        )
    if method == "mixmax":
        return f"{opening} of PSMs came from the mix-max procedure{cite('mixmax')}."
    if results.diagnostics.get("scores_only"):
        return f"{opening} came from the share of decoys above each score, scaled by that figure."
    if results.settings["estimator"] == "classic":
        return f"{opening} came from 2 × decoys / (targets + decoys) above each score."
    return f"{opening} came from (decoys + 1) / targets above each score{cite('plus-one')}."


def _proteins(results: Results, cite: Citations) -> Iterator[str]:
    if "proteins" not in results.summary["accepted"]:
        return
    method, settings = results.summary["protein_method"], results.settings["proteins"]
    if method == "picked":
        how = "the picked-group approach"
        if not results.of_protein_method(method).get("twins_known", True):
            how = "counting all decoy groups, as their targets were unknown, in place of picking"
        yield f"The FDR of protein groups was estimated by {how}{cite('picked')}."
    elif method == "resampled":
        yield (
            "Proteins were scored by the sum of −ln p over their peptide ions, against sums drawn "
            f"from the decoy ions{cite('gld')}; their clusters' FDR was counted from decoys."
        )
    elif method == "provalt":
        extra = " + 1" * (settings["provalt_estimator"] == "plus-one")
        yield (
            f"Protein groups were accepted by PROVALT{cite('provalt')}, with score thresholds for "
            f"{settings['provalt_max_peptides']} down to 1 peptides and an FDR of "
            f"(decoys{extra}) / targets."
        )
    elif method == "cumulative":
        yield (
            f"Protein groups were scored by the sum of their peptide scores{cite('provalt')}, and "
            "their FDR was counted from decoys."
        )
    else:
        yield (
            "Every protein group with an accepted peptide was reported, so the FDR of proteins was "
            "not controlled."
        )


def _outcome(results: Results, cite: Citations) -> Iterator[str]:
    summary, level = results.summary, percent(results.level)
    nouns = {"psms": "PSM", "peptides": "peptide", "proteins": "protein group"}
    totals = listed(plural(number, nouns[name]) for name, number in summary["accepted"].items())
    yield f"At an FDR of {level}, {totals} were accepted."
    if audits := results.audit.get("entrapment"):
        ratio = next(iter(audits.values()))["ratio"]
        source = "shuffled " * (results.settings.get("entrapment") == "shuffled")
        shares = listed(
            f"{percent(audit['combined'], 2)} of {LEVELS[name]}"
            for name, audit in audits.items()
            if audit["originals"] + audit["entrapments"]
        )
        yield (
            f"The FDR was tested with {source}entrapment sequences{cite('entrapment')} "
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
