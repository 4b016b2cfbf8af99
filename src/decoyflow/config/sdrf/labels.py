"""The modifications that an SDRF's labels imply."""

import re
from collections.abc import Collection, Iterable

from decoyflow.chemistry.modifications import parse_modification
from decoyflow.config.sdrf.modifications import ISOBARIC, Sites
from decoyflow.io.notes import Notes

_SILAC = {
    "heavy": ("Label:13C(6)15N(2) (K)", "Label:13C(6)15N(4) (R)"),
    "medium": ("Label:2H(4) (K)", "Label:13C(6) (R)"),
    "intermediate": ("Label:2H(4) (K)", "Label:13C(6) (R)"),
}
_CHANNELS = {"TMT": 1, "TMT2plex": 2, "TMT6plex": 11, "iTRAQ4plex": 4}


def with_labels(sites: Sites, names: Collection[str], kit: Collection[str], notes: Notes) -> Sites:
    """`sites`, and the modifications that the labels `names` imply and `sites` leave out.

    `kit` holds the labels of the whole SDRF, since one run may use only some of the channels.
    """
    listed = " ".join(site.name or "" for site in sites)
    implied: Sites = {}
    for name in names:
        if ISOBARIC.match(name):
            if not ISOBARIC.search(listed):
                implied |= _amines(_reagent(name, kit))
        elif name.lower().startswith("silac"):
            if not re.search("Label:|Dimethyl:", listed):
                implied |= dict.fromkeys(map(parse_modification, _silac(name)), False)
        elif not re.search(r"label.?free|unlabel|MS:1002038", name, re.IGNORECASE):
            notes.warn(
                "sdrf-unknown-label",
                f"No modification is inferred from the SDRF's label '{name}'.",
                "Check that the searched modifications include it.",
            )
    if implied:
        added = ", ".join(sorted(map(str, implied)))
        notes.info("sdrf-labels", f"The SDRF's labels imply {added}.")
    channels = {found[0] for name in names if (found := re.search(r"silac\W*\w+", name.lower()))}
    # In a mixture of channels, each peptide carries a label or does not.
    mixed = {s: False for s in sites if len(channels) > 1 and (s.name or "").startswith("Label:")}
    return _on_all_amines(sites, names, notes) | implied | mixed


def _amines(reagent: str) -> Sites:
    return {parse_modification(f"{reagent} ({site})"): True for site in ("K", "N-term")}


def _on_all_amines(sites: Sites, names: Collection[str], notes: Notes) -> Sites:
    """An isobaric reagent labels every K and N-terminus: with fewer, most peptides are missed."""
    stated = [site for site in sites if ISOBARIC.match(site.name or "")]
    if not stated:
        return sites
    reagent = _stated_reagent({site.name or "" for site in stated}, names, notes)
    wanted = _amines(reagent)
    if wanted.keys() <= sites.keys():
        return sites
    notes.info(
        "sdrf-labels",
        f"The SDRF has {', '.join(sorted(map(str, stated)))}. The label goes on every amine, so "
        f"{reagent} is fixed on K and on every peptide N-terminus.",
    )
    replaced = [s for s in stated if s.residues == "K" or s.position != "anywhere"]
    return {site: is_fixed for site, is_fixed in sites.items() if site not in replaced} | wanted


def _stated_reagent(stated: set[str], names: Collection[str], notes: Notes) -> str:
    """The one that the modifications name, unless the run has more channels than that has."""
    reagent = max(stated)
    channels = [name for name in names if name[:3].upper() == reagent[:3].upper()]
    by_label = _reagent(reagent, channels)
    if not channels or by_label == reagent or reagent not in _CHANNELS:
        return reagent
    if len(channels) > _CHANNELS[reagent] or reagent == "TMT":
        used = by_label
    elif reagent == "TMT2plex":
        return reagent
    else:
        used = reagent
    notes.warn(
        "sdrf-term-conflict",
        f"The SDRF's modification is {reagent}, but its labels are those of {by_label}. "
        f"{used} is used.",
        "Correct the SDRF.",
    )
    return used


def _reagent(name: str, kit: Iterable[str]) -> str:
    family = name[:3].upper()
    names = " ".join(other for other in kit if other.upper().startswith(family)).upper()
    if family == "TMT":
        return "TMTpro" if re.search(r"13[2-5]|PRO|1[68] ?PLEX", names) else "TMT6plex"
    return "iTRAQ8plex" if re.search(r"11[389]|121|8 ?PLEX", names) else "iTRAQ4plex"


def _silac(name: str) -> tuple[str, ...]:
    """Of `SILAC heavy`, or `SILAC heavy K:13C(6)15N(2)`."""
    if "light" in name.lower():
        return ()
    if stated := re.search(r"([A-Z]):(\S+)", name):
        return (f"Label:{stated[2]} ({stated[1]})",)
    for word, usual in _SILAC.items():
        if word in name.lower():
            return usual
    raise ValueError(f"the label '{name}' is not light, medium or heavy.")
