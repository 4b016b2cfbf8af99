"""X!Tandem's own XML. A peptide found in several proteins, or twice in one, is one match."""

import re
from pathlib import Path

from decoyflow.chemistry.elements import PROTON
from decoyflow.chemistry.proforma import spell
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, root_name
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed
from decoyflow.readers.matches import Matches, bad_record, charge_in, number, protein_id
from decoyflow.readers.scores import EXPECT
from decoyflow.registry import About
from decoyflow.spectra.records import scan_in

_NOT_FEATURES = frozenset(("id", "start", "end", "mh", "pre", "post", "seq"))
# X!Tandem adds this to a spectrum's id for each further charge that it tries.
_NEXT_CHARGE = 100_000_000
_QUICK = {
    "protein, quick acetyl": [Fixed("Acetyl", "", "n", protein=True)],
    "protein, quick pyrolidone": [
        Fixed(name, residue, "n")
        for name, residue in (("Gln->pyro-Glu", "Q"), ("Glu->pyro-Glu", "E"), ("Ammonia-loss", "C"))
    ],
}


def sniff(head: str) -> bool:
    return root_name(head) == "bioml"


def _peptide(domain: Element) -> str:
    start = int(domain.attrib["start"])
    shifts = [
        (int(aa.attrib["at"]) - start + 1, float(aa.attrib["modified"]))
        for aa in domain.iterchildren("{*}aa")
    ]
    return spell(domain.attrib["seq"], shifts)


def _add_group(group: Element, run: str, matches: Matches) -> None:
    title = group.findtext("{*}group/{*}note[@label='Description']", "").strip()
    scan = scan_in(title)
    number_in_file = str(int(group.attrib["id"]) % _NEXT_CHARGE)
    # From mzXML the time is an XML duration, such as PT12.5S.
    rt_seconds = number(group.get("rt", "").removeprefix("PT").removesuffix("S"))
    matches.start_spectrum(run, scan, number_in_file, title, rt_seconds)
    found: dict[str, tuple[Element, list[str]]] = {}
    for protein in group.iterchildren("{*}protein"):
        header = protein.findtext("{*}note[@label='description']") or protein.get("label")
        for domain in protein.iter("{*}domain"):
            found.setdefault(_peptide(domain), (domain, []))[1].append(protein_id(header))
    for peptide, (domain, proteins) in found.items():
        features = {name: value for name, value in domain.items() if name not in _NOT_FEATURES}
        exp_mass, calc_mass = (number(part.get("mh")) - PROTON for part in (group, domain))
        matches.add(charge_in(group.get("z")), peptide, proteins, features, exp_mass, calc_mass)


def _rules(text: str) -> list[Fixed]:
    """From a list such as "15.995@M,229.163@[", where a bracket is a terminus."""
    return [
        Fixed(float(mass), site.strip("[]"), {"[": "n", "]": "c"}.get(site, ""))
        for mass, site in re.findall(r"(?:^|,)\s*([+-]?\d+\.?\d*)[^,@]*@\d*([A-Z\[\]])", text)
    ]


def _declaration(parameters: dict[str, str]) -> Declaration:
    variable = _rules(parameters.get("residue, potential modification mass", ""))
    if parameters.get("refine") == "yes":
        variable += _rules(parameters.get("refine, potential modification mass", ""))
    variable += [rule for name in _QUICK if parameters.get(name) == "yes" for rule in _QUICK[name]]
    return declare(_rules(parameters.get("residue, modification mass", "")), variable)


def _check_parameters(path: Path, parameters: dict[str, str], notes: Notes) -> None:
    if parameters.get("refine") == "yes":
        notes.warn(
            "xtandem-refinement",
            f"{path.name}: X!Tandem refined this search on the proteins that it had found, which "
            "favours targets over decoys, so error rates will be too low.",
            "Search again with 'refine' set to 'no'.",
        )
    limit = parameters.get("output, maximum valid expectation value", "")
    if parameters.get("output, results") == "valid" and not number(limit) >= 1:
        notes.warn(
            "xtandem-valid-only",
            f"{path.name}: X!Tandem wrote only its best matches, which leaves few decoys to count.",
            "Search again with 'output, results' set to 'all'.",
        )


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    matches = Matches("xtandem")
    parameters: dict[str, str] = {}
    run = None
    for group in iter_elements(path, "group"):
        if run is None:
            label = group.getroottree().getroot().get("label", "")
            named = re.fullmatch("models from '(.*)'", label)
            run = named[1] if named else ""
        if group.get("type") == "model":
            try:
                _add_group(group, run, matches)
            except (KeyError, ValueError) as error:
                raise bad_record(path, group.sourceline, error) from error
        elif group.get("type") == "parameters" and "unused" not in group.get("label", ""):
            parameters |= {note.get("label"): (note.text or "").strip() for note in group}
    if run is None:
        cause = "this X!Tandem file holds no results"
        raise InputError(path, cause, "Give X!Tandem's output, not its parameters or taxonomy.")
    _check_parameters(path, parameters, notes)
    matches.declarations.add(_declaration(parameters))
    matches.version = parameters.get("process, version", "")
    matches.database = parameters.get("list path, sequence source #1", "")
    return [matches.results(path, settings, notes)]


_ENGINE = Engine(
    "xtandem",
    About("X!Tandem", term=("MS:1001476", "X!Tandem")),
    f"{EXPECT} hyperscore",
    mention=r"(x\W*)?tandem",
    accessions={"MS:1001330": "expect", "MS:1001331": "hyperscore"},
)
FORMAT = Format("X!Tandem XML", sniff, read, _ENGINE, markup=True)
