"""X!Tandem."""

import html
import re
from pathlib import Path

from decoyflow.config.search import ION_SETS, SearchSettings, parse_tolerance
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Task, isotope_mapping
from decoyflow.engines.shared.external import SPECTRA, TEMPLATES, Program, environment_file
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.engines.shared.templates import fill
from decoyflow.registry import About

ABOUT = About(
    "X!Tandem",
    "Craig R, Beavis RC. TANDEM: matching proteins with tandem mass spectra. Bioinformatics "
    "2004;20:1466–1467. doi:10.1093/bioinformatics/bth092",
    ("MS:1001476", "X!Tandem"),
)
_TAXONOMY = """<?xml version="1.0"?>
<bioml label="x! taxon-to-file matching list">
  <taxon label="searched"><file format="peptide" URL="{fasta}"/></taxon>
</bioml>
"""
# Without refinement, terminal modifications of a protein or of one residue exist only as two
# switches. By (position, residue, mass): the switch that adds it.
_QUICK = {
    ("protein N-term", "", 42.01): "quick_acetyl",
    ("N-term", "Q", -17.03): "quick_pyrolidone",
    ("N-term", "E", -18.01): "quick_pyrolidone",
}
_SWITCHED = {"quick_acetyl": "protein N-terminal acetylation", "quick_pyrolidone": "pyroglutamate"}
_TERMINI = {"N": "[", "C": "]"}
_WIDENED = (
    "a modification of the protein N-terminus is tried on every peptide, and its matches "
    "elsewhere are removed."
)
_TAIL_BYTES = 2**17  # of the result, which ends with the parameters
_UNITS = {"ppm": "ppm", "Da": "Daltons"}


def _cleavage_site(search: SearchSettings) -> str:
    if not (rule := search.rule):
        # Matches with J are never kept, so cutting only between two of them is no cutting.
        return "[X]|[X]" if search.specificity == "unspecific" else "[J]|[J]"
    # An [X] spoils the rules that follow it in a list, so there it is "any but J".
    rules = ",".join(map(str, rule.cuts))
    return rules.replace("[X]", "{J}") if len(rule.cuts) > 1 else rules


def _has_n_term(modifications: dict[str, str]) -> bool:
    """Whether the N-terminus has a variable modification, which turns both switches off."""
    return f"@{_TERMINI['N']}" in modifications["variable_modifications"]


def _yes(on: bool) -> str:
    return "yes" if on else "no"


class XTandem(Program):
    programs = ("tandem", "xtandem", "tandem.exe")
    how_to_get = (
        "Install it with `apt install tandem-mass`, or from https://www.thegpm.org/TANDEM/."
    )
    conda_env = environment_file("xtandem")
    version_pattern = r"X! TANDEM [^(\n]*\(([\d.]+)\)"
    loaded_pattern = r"Spectra matching criteria = (\d+)"
    template = "xtandem.xml"
    result, format = "result.t.xml", "xtandem"
    cuts_elsewhere = True
    max_cuts = None
    ion_sets = ION_SETS
    passing = extra.Passing(
        {
            extra.DECOYS: r"scoring, include reverse|protein, homolog management",
            extra.REFINEMENT: r"refine.*",
            extra.FILES: r"(list path|output),.*|.*(path|file|taxon|annotations|saps).*"
            r"|spectrum, use contrast angle",
            extra.SETTINGS: r"residue,.*|protein, (?!stP bias).*"
            r"|scoring, ([bcyz] ions|maximum missed.*)"
            r"|spectrum, (threads|parent .*|fragment .*|check all charges|maximum parent charge)",
        },
        name=r"[a-z ]+, [\w +-]+",
    )
    score = ("expect", "-log10")

    def mappings(self, search: SearchSettings) -> list[str]:
        if not set(search.isotope_errors) <= {0, 1, 2}:
            self.refuse("isotope errors outside 0 to 2")
        sentences = [
            "the limits on length and on variable modifications are applied after the search.",
            f"it also cuts between D and P{'' if search.clips else ' and after a leading M'}; "
            "such matches are removed.",
        ]
        if any(search.isotope_errors):
            sentences.append("isotope error 1 is tried above 1000 Da only, and 2 above 1500 Da.")
            sentences += isotope_mapping(search, range(3))
        if search.matches_per_spectrum > 1:
            sentences.append("only the best match of each spectrum and charge is reported.")
        modifications = self._modifications(search)
        switched = [what for key, what in _SWITCHED.items() if modifications[key] == "yes"]
        on_protein = any(site.on_protein for site in Sites(search).variable)
        if on_protein and modifications["quick_acetyl"] == "no":
            sentences.append(_WIDENED)
        if _has_n_term(modifications):
            return sentences + [
                f"beside another variable modification of the N-terminus, {what} is not tried."
                for what in switched
            ]
        if modifications["quick_acetyl"] == "yes":
            sentences.append(
                "protein N-terminal acetylation is tried only in proteins that start with M."
            )
        if modifications["quick_pyrolidone"] == "yes":
            sentences.append(
                "N-terminal Q, E and C are all cyclized; kinds not asked for are then removed."
            )
        return sentences

    def ignored(self, output: str, result: Path) -> list[str]:
        with result.open("rb") as stream:
            stream.seek(max(result.stat().st_size - _TAIL_BYTES, 0))
            unused = stream.read().partition(b'"unused input parameters"')[2]
        return re.findall('label="(.*?)"', unused.partition(b"</group>")[0].decode("latin-1"))

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return 1500 + residues // 200_000

    def _modifications(self, search: SearchSettings, *, quickly: bool = True) -> dict[str, str]:
        """Unless a switch does it `quickly`, a protein's N-terminus stands for every peptide's."""
        sites = Sites(search)
        values = dict.fromkeys(_QUICK.values(), "no")

        def letter(site: Site, kind: str) -> str:
            is_widened = kind == "variable" and site.position == "protein N-term"
            if site.end and (site.residue or (site.on_protein and not is_widened)):
                self.refuse(f"{site} as a {kind} modification")
            return site.residue or _TERMINI[site.end]

        fixed = [f"{site.mass:.6f}@{letter(site, 'fixed')}" for site in sites.fixed]
        variable = {}
        for site in sites.variable:
            switch = _QUICK.get((site.position, site.residue, round(site.mass, 2)))
            if switch and not sites.displaced(site) and (quickly or not site.on_protein):
                values[switch] = "yes"
                continue
            where = letter(site, "variable")
            if where in variable:
                self.refuse(f"two variable modifications of one site, such as {site}")
            variable[where] = f"{sites.added_mass(site):.6f}@{where}"
        return values | {
            "fixed_modifications": ",".join(fixed),
            "variable_modifications": ",".join(variable.values()),
        }

    def _even_modifications(self, task: Task) -> dict[str, str]:
        """The switch for acetylation would pass over decoys that do not start with M."""
        usual = self._modifications(task.search)
        if not task.clips_other_residues or usual["quick_acetyl"] == "no" or _has_n_term(usual):
            return usual
        even = self._modifications(task.search, quickly=False)
        message = (
            f"{self.name}: these decoys do not start with M as their targets do, so {_WIDENED}"
        )
        task.notes.info("engine-mapping", message)
        if even["quick_pyrolidone"] == "yes":
            message = f"{self.name}: with these decoys and acetylation, pyroglutamate is not tried."
            task.notes.warn("engine-mapping", message, "Use peptide-reversed decoys.")
        return even

    def prepare(self, task: Task) -> list[str]:
        search = task.search
        precursor, precursor_unit = parse_tolerance(search.precursor_tolerance)
        fragment, fragment_unit = parse_tolerance(search.fragment_tolerance)
        missed = {"unspecific": search.max_length, "uncut": 0}
        values = {
            "spectra": SPECTRA,
            "fasta": task.fasta.name,
            "result": self.result,
            "threads": task.threads,
            "precursor_tolerance": precursor,
            "precursor_unit": _UNITS[precursor_unit],
            "isotope_error": _yes(any(search.isotope_errors)),
            "fragment_tolerance": fragment,
            "fragment_unit": _UNITS[fragment_unit],
            "max_charge": self.max_charge,
            "cleavage_site": _cleavage_site(search),
            "semi": _yes(search.specificity == "semi"),
            "missed_cleavages": missed.get(search.specificity, search.missed_cleavages),
            **{f"{series}_ions": _yes(series in search.ions) for series in "bycz"},
            **self._even_modifications(task),
        }
        (task.folder / "taxonomy.xml").write_text(fill(_TAXONOMY, values))
        text = fill((TEMPLATES / self.template).read_text(), values)
        for name, value in extra.as_text(self.options.extra, "yes", "no").items():
            opening = f'  <note type="input" label="{name}">'
            text = re.sub(f"{re.escape(opening)}.*\n", "", text)
            text = text.replace("</bioml>", f"{opening}{html.escape(value)}</note>\n</bioml>")
        (task.folder / "input.xml").write_text(text, encoding="utf-8")
        return [self.program, "input.xml"]
