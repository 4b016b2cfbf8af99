"""Comet."""

import re
from pathlib import Path

from decoyflow.config.search import ION_SETS, MIN_PEAKS, SearchSettings, parse_tolerance
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Task, fragment_daltons, is_low_resolution, isotope_mapping
from decoyflow.engines.shared.external import SPECTRA, TEMPLATES, Program, environment_file
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.engines.shared.templates import fill
from decoyflow.registry import About

ABOUT = About(
    "Comet",
    "Eng JK, Jahan TA, Hoopmann MR. Comet: an open-source MS/MS sequence database search tool. "
    "Proteomics 2013;13:22–24. doi:10.1002/pmic.201200439",
    ("MS:1002251", "Comet"),
)
_MAX_LENGTH, _MAX_MATCHES, _MAX_VARIABLE = 63, 100, 9
_MAX_LENGTH_FROM_2024 = 50  # a longer range is cut without a word
_ENZYME_LIST = "[COMET_ENZYME_INFO]"  # no parameter is read below it
_RESIDUES = {
    "G": "glycine",
    "A": "alanine",
    "S": "serine",
    "P": "proline",
    "V": "valine",
    "T": "threonine",
    "C": "cysteine",
    "L": "leucine",
    "I": "isoleucine",
    "N": "asparagine",
    "D": "aspartic_acid",
    "Q": "glutamine",
    "K": "lysine",
    "E": "glutamic_acid",
    "M": "methionine",
    "H": "histidine",
    "F": "phenylalanine",
    "U": "selenocysteine",
    "R": "arginine",
    "Y": "tyrosine",
    "W": "tryptophan",
}
# The distance from a terminus, and which terminus.
_PLACES = {
    "anywhere": "-1 0",
    "protein N-term": "0 0",
    "protein C-term": "0 1",
    "N-term": "0 2",
    "C-term": "0 3",
}


def _bin_width(search: SearchSettings) -> float:
    return 1.0005 if is_low_resolution(search) else max(fragment_daltons(search), 0.01)


class Comet(Program):
    programs = ("comet-ms", "comet", "comet.linux.exe", "comet.exe")
    how_to_get = "Install it with `apt install comet-ms`, or from https://uwpr.github.io/Comet/."
    conda_env = environment_file("comet")
    version_pattern = r'Comet version "\s*([^"(]+)'
    loaded_pattern = r"Load spectra:\s*(\d+)"
    template = "comet.params"
    result, format = "result.txt", "comet"
    score = ("e-value", "-log10")
    max_charge = 9
    max_cuts = 2
    ion_sets = ION_SETS
    passing = extra.Passing(
        {
            extra.DECOYS: r".*decoy.*",
            extra.FILES: r"database_name|(peff|output|pinfile|spectral_library)_.*|.*_file.*"
            r"|.*index.*|text_file_extension|print_expect_score|max_duplicate_proteins|scan_range"
            r"|ms_level|activation_method|skip_researching|nucleotide_reading_frame|mango_search",
            extra.SETTINGS: r"(peptide_mass|mass_type|add|set|clip_nterm)_.*|.*enzyme.*|num_threads"
            r"|precursor_tolerance_type|isotope_error|mass_offsets|allowed_missed_cleavage"
            r"|peptide_length_range|equal_I_and_L|(max_)?variable_mod.*|use_[BCYZ]_ions"
            r"|num_output_lines|(override|precursor|max_precursor|min_precursor)_charge",
        },
        value=r"[\w .,+-]+",
    )

    def mappings(self, search: SearchSettings) -> list[str]:
        if search.rule and search.missed_cleavages > 5:
            self.refuse("more than 5 missed cleavages")
        self.refuse_blockers_in_front(search)
        if search.max_length > _MAX_LENGTH:
            self.refuse(f"a max_length above {_MAX_LENGTH}")
        if not set(search.isotope_errors) <= {0, 1, 2, 3}:
            self.refuse("isotope errors outside 0 to 3")
        self._fixed_lines(search)
        self._variable_lines(search)
        sentences = isotope_mapping(search, range(max(search.isotope_errors) + 1))
        sentences.append(
            f"the fragment tolerance {search.fragment_tolerance} becomes bins of "
            f"{_bin_width(search):g} Da."
        )
        if search.matches_per_spectrum > _MAX_MATCHES:
            sentences.append(f"at most {_MAX_MATCHES} matches per spectrum are reported.")
        return sentences

    def check_version(self, search: SearchSettings) -> None:
        if search.max_length > _MAX_LENGTH_FROM_2024 and self.version() >= "2024":
            self.refuse(f"a max_length above {_MAX_LENGTH_FROM_2024}, in version {self.version()}")

    def ignored(self, output: str, result: Path) -> list[str]:
        return re.findall(r"invalid parameter found: (\w+)", output)

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return 1500 + residues // 200_000

    def _fixed_lines(self, search: SearchSettings) -> str:
        def key(site: Site) -> str:
            if not site.residue:
                return f"add_{site.end}term_{'protein' if site.on_protein else 'peptide'}"
            if site.end or site.residue not in _RESIDUES:
                self.refuse(f"{site} as a fixed modification")
            return f"add_{site.residue}_{_RESIDUES[site.residue]}"

        masses = {"add_C_cysteine": 0.0} | {key(site): site.mass for site in Sites(search).fixed}
        return "\n".join(f"{name} = {mass:.6f}" for name, mass in masses.items())

    def _variable_lines(self, search: SearchSettings) -> str:
        sites = Sites(search)
        groups: dict[tuple[float, str], str] = {}
        for site in sites.variable:
            place = site.position if site.residue or site.on_protein else "anywhere"
            key = (sites.added_mass(site), _PLACES[place])
            groups[key] = groups.get(key, "") + (site.residue or site.end.lower())
        if len(groups) > _MAX_VARIABLE:
            self.refuse(f"more than {_MAX_VARIABLE} variable modifications")
        most = search.max_variable_modifications
        lines = [
            f"{mass:.6f} {residues} 0 {most} {place} 0 0.0"
            for (mass, place), residues in groups.items()
        ]
        lines += ["0.0 X 0 3 -1 0 0 0.0"] * (_MAX_VARIABLE - len(lines))
        return "\n".join(f"variable_mod{n:02} = {line}" for n, line in enumerate(lines, 1))

    def prepare(self, task: Task) -> list[str]:
        search, rule = task.search, task.search.rule
        width, unit = parse_tolerance(search.precursor_tolerance)
        tolerance = f"peptide_mass_tolerance = {width}"
        if self.version() >= "2024":
            tolerance = (
                f"peptide_mass_tolerance_upper = {width}\npeptide_mass_tolerance_lower = {-width}"
            )
        bins, cuts = _bin_width(search), rule.cuts if rule else ()
        # For an uncut search, an enzyme whose one residue does not exist.
        enzymes = [f"{c.after:d} {c.residues} {c.blockers or '-'}" for c in cuts] or ["1 @ -"]
        values = {
            "version": self.version(),
            "fasta": task.fasta.name,
            "threads": task.threads,
            "precursor_tolerance": tolerance,
            "precursor_unit": 2 if unit == "ppm" else 0,
            "isotope_error": max(search.isotope_errors),
            "enzyme_number": int(search.specificity != "unspecific"),
            "enzyme_termini": 1 if search.specificity == "semi" else 2,
            "second_enzyme_number": 2 * (len(enzymes) > 1),
            "enzyme": enzymes[0],
            "second_enzyme": enzymes[-1],
            "missed_cleavages": search.missed_cleavages if rule else 0,
            "min_length": search.min_length,
            "max_length": search.max_length,
            "fixed_modifications": self._fixed_lines(search),
            "variable_modifications": self._variable_lines(search),
            "max_variable_modifications": search.max_variable_modifications,
            "bin_width": bins,
            "bin_offset": 0.4 if bins > 1 else 0.0,
            "no_flanking_peaks": int(bins > 1),
            **{f"{series}_ions": int(series in search.ions) for series in "bycz"},
            "matches": min(search.matches_per_spectrum + 2, _MAX_MATCHES),
            "min_peaks": MIN_PEAKS,
            # A spectrum takes some 0.3 MB in bins of 0.02 Da.
            "batch_size": min(int(100_000 * bins), 15_000),
        }
        text = fill((TEMPLATES / self.template).read_text(), values)
        for name, value in extra.as_text(self.options.extra).items():
            text = re.sub(f"(?m)^{name} = .*\n", "", text)
            text = text.replace(_ENZYME_LIST, f"{name} = {value}\n{_ENZYME_LIST}")
        (task.folder / "comet.params").write_text(text)
        return [self.program, "-Pcomet.params", "-Nresult", SPECTRA]
