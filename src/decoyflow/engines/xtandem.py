"""X!Tandem."""

from decoyflow.config.search import ION_SETS, SearchSettings, parse_tolerance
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
_TERMINI = {"N": "[", "C": "]"}
_UNITS = {"ppm": "ppm", "Da": "Daltons"}


def _cleavage_site(search: SearchSettings) -> str:
    if not (rule := search.rule):
        # Matches with J are never kept, so cutting only between two of them is no cutting.
        return "[X]|[X]" if search.specificity == "unspecific" else "[J]|[J]"
    sides = [f"[{rule.residues}]", f"{{{rule.blockers}}}" if rule.blockers else "[X]"]
    return "|".join(sides if rule.cuts_after else sides[::-1])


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
    ion_sets = ION_SETS
    score = ("expect", "-log10")

    def mappings(self, search: SearchSettings) -> list[str]:
        if not set(search.isotope_errors) <= {0, 1, 2}:
            self.refuse("isotope errors outside 0 to 2")
        sentences = [
            "the limits on length and on variable modifications are applied after the search.",
            "it also cuts between D and P and after a leading M; such matches are removed.",
        ]
        if any(search.isotope_errors):
            sentences.append("isotope error 1 is tried above 1000 Da only, and 2 above 1500 Da.")
            sentences += isotope_mapping(search, range(3))
        if search.matches_per_spectrum > 1:
            sentences.append("only the best match of each spectrum and charge is reported.")
        modifications = self._modifications(search)
        if modifications["quick_acetyl"] == "yes":
            sentences.append(
                "protein N-terminal acetylation is tried only in proteins that start with M."
            )
        if modifications["quick_pyrolidone"] == "yes":
            sentences.append(
                "N-terminal Q, E and C are all cyclized; kinds not asked for are then removed."
            )
        return sentences

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return 1500 + residues // 200_000

    def _modifications(self, search: SearchSettings) -> dict[str, str]:
        sites = Sites(search)
        values = dict.fromkeys(_QUICK.values(), "no")

        def letter(site: Site, kind: str) -> str:
            if site.end and (site.residue or site.on_protein):
                self.refuse(f"{site} as a {kind} modification")
            return site.residue or _TERMINI[site.end]

        fixed = [f"{site.mass:.6f}@{letter(site, 'fixed')}" for site in sites.fixed]
        variable = {}
        for site in sites.variable:
            switch = _QUICK.get((site.position, site.residue, round(site.mass, 2)))
            if switch and not sites.displaced(site):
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
            **self._modifications(search),
        }
        (task.folder / "taxonomy.xml").write_text(fill(_TAXONOMY, values))
        (task.folder / "input.xml").write_text(
            fill((TEMPLATES / self.template).read_text(), values)
        )
        return [self.program, "input.xml"]
