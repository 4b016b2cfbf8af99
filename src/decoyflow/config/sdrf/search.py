"""An SDRF's search settings, laid beneath the user's own."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from decoyflow.chemistry.modifications import Modification, parse_modification
from decoyflow.config.measured import SIDES
from decoyflow.config.sdrf import acquisition, terms
from decoyflow.config.sdrf import table as sdrf
from decoyflow.config.sdrf.enzymes import SPECIFICITIES, enzyme
from decoyflow.config.sdrf.labels import with_labels
from decoyflow.config.sdrf.modifications import ISOBARIC, Sites, modification, one_site_each
from decoyflow.config.sdrf.table import Entry
from decoyflow.config.search import AUTO, SearchSettings
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes

_MODIFICATIONS = ("fixed_modifications", "variable_modifications")
_RARELY_COMPLETE = ("Oxidation", "Phospho", "Deamidated", "Carbamyl", "Acetyl")
_TOLERANCES = {sdrf.PRECURSOR: "precursor_tolerance", sdrf.FRAGMENT: "fragment_tolerance"}
# The settings that each column decides.
_DECIDES = {
    sdrf.ENZYME: ("enzyme",),
    sdrf.MODIFICATION: _MODIFICATIONS,
    sdrf.DISSOCIATION: ("ions",),
    **{column: (key,) for column, key in _TOLERANCES.items()},
}
# Search settings by name.
_Values = dict[str, str | tuple[str, ...]]


def apply_sdrf(
    settings: Settings, path: Path, chosen: Sequence[Entry], kit: Sequence[str], notes: Notes
) -> tuple[Settings, list[str]]:
    """The settings, and the search set of each `chosen` entry. `kit` holds all the SDRF's labels.

    The commonest search becomes `search`; each other one becomes a set, `sdrf-2` and so on.
    """
    if not settings.results:
        acquisition.refuse_unsearchable(path, chosen)
    kit = terms.names(list(kit))
    searches = [_search(entry, path, settings, kit, notes) for entry in chosen]
    # Scores at an ion trap's tolerance and at an Orbitrap's should not share a null model.
    texts = [
        (
            search.model_dump_json(),
            acquisition.instrument(entry) * (search.fragment_tolerance == AUTO),
        )
        for search, entry in zip(searches, chosen, strict=True)
    ]
    usual, *others = (text for text, _ in Counter(sorted(texts)).most_common())
    base = searches[texts.index(usual)]
    free = (f"sdrf-{number}" for number in count(2) if f"sdrf-{number}" not in settings.search_sets)
    names, sets = {usual: DEFAULT_SET}, dict(settings.search_sets)
    for text, name in zip(others, free, strict=False):
        own = searches[texts.index(text)].model_dump(mode="json")
        names[text] = name
        sets[name] = {k: v for k, v in own.items() if v != base.model_dump(mode="json")[k]}
        changes = "; ".join(f"{key} {_shown(value)}" for key, value in sets[name].items())
        changes = changes or text[1] or "no instrument named"
        notes.info("sdrf-sets", f"{texts.count(text)} run(s) form the set {name}, with {changes}.")
    resolved = settings.model_copy(update={"search": base, "search_sets": sets})
    return resolved, [names[text] for text in texts]


def _search(
    entry: Entry, path: Path, settings: Settings, kit: Sequence[str], notes: Notes
) -> SearchSettings:
    user = settings.search
    stated: _Values = {}
    for column, keys in _DECIDES.items():
        try:
            stated |= _stated(entry, column, kit, notes)
        except ValueError as error:
            is_free = column == sdrf.ENZYME and user.rule is None
            ours = " and ".join(f"search.{key}" for key in keys)
            if not (is_free or user.model_fields_set.issuperset(keys)):
                remedy = f"Correct the SDRF, or set {ours} yourself."
                raise InputError(path, f"{column}: {error}", remedy, f"line {entry.line}") from None
            message = f"The SDRF's {column} is passed over for your own setting: {error}"
            notes.warn("sdrf-conflict", message, "Check that your setting suits these runs.")
    own = user.model_dump(include=user.model_fields_set)
    for key in sorted(own.keys() & stated.keys()):
        mine, theirs = (_sites(v[key]) if key in _MODIFICATIONS else v[key] for v in (own, stated))
        if mine != theirs:
            notes.warn(
                "sdrf-conflict",
                f"search.{key} is {_shown(own[key])} in your settings, but {_shown(stated[key])} "
                "in the SDRF. Yours is used.",
                "Remove your setting to follow the SDRF.",
            )
    # A site that the user made fixed cannot stay variable, nor the reverse.
    for own_key, other in (_MODIFICATIONS, _MODIFICATIONS[::-1]):
        if own_key in own and other in stated:
            stated[other] = _texts(_sites(stated[other]) - _sites(own[own_key]))
    values = stated | own
    if not settings.results:
        values |= _unstated(user, values, notes)
    return SearchSettings.model_validate(values)


def _unstated(default: SearchSettings, values: _Values, notes: Notes) -> _Values:
    """What neither the SDRF nor the user states. No default is taken without a word."""
    if not values.keys() & {"enzyme", "specificity"}:
        notes.warn(
            "sdrf-no-enzyme",
            f"The SDRF names no enzyme, so {default.enzyme} is taken.",
            "Set search.enzyme, or for undigested samples search.specificity to unspecific.",
        )
    unstated = [side for side in SIDES if f"{side}_tolerance" not in values]
    for side in unstated:
        message = f"The SDRF states no {side} tolerance, so it is measured from each run."
        notes.info(f"sdrf-{side}-tolerance", message)
    return {f"{side}_tolerance": AUTO for side in unstated}


def _stated(entry: Entry, column: str, kit: Sequence[str], notes: Notes) -> _Values:
    """The settings that `column` gives for this entry: none if its cells are empty."""
    if column == sdrf.MODIFICATION:
        return _modifications(entry, kit, notes)
    rows = [row[column] for row in entry.rows if column in row]
    found: dict[str, str | tuple[str, ...] | None]
    if column == sdrf.DISSOCIATION:
        found = {"ions": acquisition.ions(entry, notes)}
    elif column == sdrf.ENZYME:
        name = entry.agreed(column, filter(None, (enzyme(row, notes) for row in rows)), notes)
        found = {"specificity" if name in SPECIFICITIES else "enzyme": name}
    else:
        widths = (acquisition.tolerance(cell, column, notes) for row in rows for cell in row)
        found = {_TOLERANCES[column]: entry.agreed(column, widths, notes)}
    return {key: value for key, value in found.items() if value}


def _modifications(entry: Entry, kit: Sequence[str], notes: Notes) -> _Values:
    """Those of all its rows. A site is fixed only if every row that lists any says so."""
    rows: list[list[tuple[Modification, bool]]] = []
    for cells in dict.fromkeys(row.get(sdrf.MODIFICATION, ()) for row in entry.rows):
        if own := [pair for c in cells for pair in modification(c, notes).items()]:
            rows.append(own)
    sites = {
        site: all((site, True) in row and (site, False) not in row for row in rows)
        for row in rows
        for site, _ in row
    }
    if len({frozenset(row) for row in rows}) > 1:
        notes.warn(
            "sdrf-rows-conflict",
            f"The SDRF's rows for {entry.file} differ in {sdrf.MODIFICATION}. Those that are not "
            "fixed in every row are searched as variable.",
            "Correct the SDRF, unless its channels do differ.",
        )
    listed = sites or {
        parse_modification(text): key == _MODIFICATIONS[0]
        for key in _MODIFICATIONS
        for text in SearchSettings.model_fields[key].default
    }
    labelled = with_labels(listed, terms.names(entry.cells(sdrf.LABEL)), kit, notes)
    labelled |= _rivals(labelled, notes)
    if odd := {site for site in labelled if labelled[site] and site.name in _RARELY_COMPLETE}:
        notes.warn(
            "sdrf-odd-fixed",
            f"The SDRF makes {', '.join(_texts(odd))} fixed, so no peptide is found without it.",
            "If it is meant to be variable, list it in search.variable_modifications.",
        )
    if not sites and labelled == listed:
        return {}
    return {
        key: _texts({site for site, is_fixed in labelled.items() if is_fixed == wanted})
        for key, wanted in zip(_MODIFICATIONS, (True, False), strict=True)
    }


def _rivals(sites: Sites, notes: Notes) -> Sites:
    """Fixed modifications that claim one site, as variable. An isobaric label stays fixed."""
    fixed = [site for site, is_fixed in sites.items() if is_fixed]
    claims = Counter((site.residues, site.position.removeprefix("protein ")) for site in fixed)
    rivals = [
        site
        for site in fixed
        if claims[site.residues, site.position.removeprefix("protein ")] > 1
        and not ISOBARIC.match(site.name or "")
    ]
    if rivals:
        notes.warn(
            "sdrf-term-conflict",
            "The SDRF has several fixed modifications on one site, so these are searched as "
            f"variable: {', '.join(_texts(set(rivals)))}.",
            "Raise search.max_variable_modifications if peptides carry many of them.",
        )
    return dict.fromkeys(rivals, False)


def _sites(texts: Sequence[str]) -> set[Modification]:
    return set(one_site_each(map(parse_modification, texts)))


def _texts(sites: set[Modification]) -> tuple[str, ...]:
    return tuple(sorted(map(str, sites)))


def _shown(value: object) -> str:
    return (", ".join(value) or "none") if isinstance(value, tuple | list) else str(value)
