"""OMSSA."""

import shutil
from pathlib import Path

from decoyflow.chemistry.enzymes import enzyme_of
from decoyflow.config.search import ION_SETS, MIN_PEAKS, SearchSettings, parse_tolerance
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Task, fragment_daltons, isotope_mapping
from decoyflow.engines.shared.external import SPECTRA, Program, environment_file
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.io.errors import DecoyflowError
from decoyflow.registry import About

ABOUT = About(
    "OMSSA",
    "Geer LY, Markey SP, Kowalak JA, et al. Open mass spectrometry search algorithm. J Proteome "
    "Res 2004;3:958–964. doi:10.1021/pr0499491",
    ("MS:1001475", "OMSSA"),
)
_ENZYMES = {
    "full": {
        "trypsin": 0,
        "Arg-C": 1,
        "CNBr": 2,
        "chymotrypsin": 3,
        "Lys-C": 5,
        "Lys-C/P": 6,
        "pepsin": 7,
        "trypsin+chymotrypsin": 9,
        "trypsin/P": 10,
        "Asp-N": 12,
        "V8-E": 13,
        "chymotrypsin/P": 18,
        "Asp-N_ambic": 19,
        "Glu-C": 20,
        "Lys-N": 21,
    },
    "semi": {"trypsin": 16, "chymotrypsin": 23},
}
_BLIND_TO_PROLINE = (13, 20)
_SWITCHES = ("ni", "ns", "os", "umm")  # its flags that take no value
_IONS = {"b": "1", "c": "2", "y": "4", "z": "5"}
_WITHOUT_ENZYME = {"uncut": 11, "unspecific": 17}
# Each type's name and number; the one for given residues adds "aa" and 1.
_TYPES = {
    "anywhere": ("mod", -1),
    "protein N-term": ("modn", 1),
    "protein C-term": ("modc", 3),
    "N-term": ("modnp", 5),
    "C-term": ("modcp", 7),
}
_USER_NUMBERS = range(119, 129)  # usermod1 to usermod10
_SPECIFICATION = """  <MSModSpec>
    <MSModSpec_mod><MSMod value="usermod{user}">{number}</MSMod></MSModSpec_mod>
    <MSModSpec_type><MSModType value="{kind}">{code}</MSModType></MSModSpec_type>
    <MSModSpec_name>{mass:+.6f}</MSModSpec_name>
    <MSModSpec_monomass>{mass:.6f}</MSModSpec_monomass>
    <MSModSpec_averagemass>{mass:.6f}</MSModSpec_averagemass>
    <MSModSpec_n15mass>0</MSModSpec_n15mass>{residues}
  </MSModSpec>
"""
_RESIDUE = (
    "\n    <MSModSpec_residues><MSModSpec_residues_E>{}</MSModSpec_residues_E></MSModSpec_residues>"
)


def _specification(site: Site, number: int) -> str:
    """A modification named by its mass, which is how it then appears in the result."""
    kind, code = _TYPES[site.position]
    return _SPECIFICATION.format(
        user=number - _USER_NUMBERS[0] + 1,
        number=number,
        kind=kind + "aa" * bool(site.residue),
        code=code + bool(site.residue),
        mass=site.mass,
        residues=_RESIDUE.format(site.residue) if site.residue else "",
    )


class Omssa(Program):
    batch = True  # it needs a BLAST database
    programs = ("omssacl",)
    how_to_get = (
        "Download it from https://ftp.ncbi.nlm.nih.gov/pub/lewisg/omssa/, and install BLAST+ "
        "for makeblastdb."
    )
    conda_env = environment_file("omssa")
    version_arguments = ("-version",)
    version_pattern = r"(?m)^\S+ (\d+\.\d+\.\d+)"
    result, format = "result.csv", "omssa_csv"
    cuts_elsewhere = True
    ion_sets = ION_SETS
    score = ("E-value", "-log10")
    spare_matches = 1
    passing = extra.Passing(
        {
            extra.REFINEMENT: "i[sri]|fom[sx]",
            extra.FILES: "f.*|d|o[bcpx]?|pm|mu?x|w|x|[emi]l|he|h|help.*|version.*|dryrun"
            "|(log|conf)file",
            extra.SETTINGS: "m[fv]|mnm|e|v|nox?|t[eo].*|ti|i|z(cc?|l|h)|hc|nt",
        },
        extra.FLAG_NAME,
        extra.FLAG_VALUE,
    )

    def version(self) -> str:
        version = super().version()
        self._makeblastdb()
        return version

    def _makeblastdb(self) -> str:
        beside = shutil.which("makeblastdb", path=Path(self.program).parent)
        if not (program := beside or shutil.which("makeblastdb")):
            raise DecoyflowError(
                "The engine omssa needs makeblastdb, on the PATH or beside omssacl. "
                "Install BLAST+, for example with `apt install ncbi-blast+`."
            )
        return program

    def _own_modifications(self) -> Path | str:
        """omssacl seeks its mods.xml beside the path that started it, which may be only a link."""
        files = (
            path.with_name("mods.xml")
            for path in (Path(self.program), Path(self.program).resolve())
        )
        return next(filter(Path.is_file, files), "")

    def _enzyme(self, search: SearchSettings) -> int:
        if not search.rule:
            return _WITHOUT_ENZYME[search.specificity]
        known = _ENZYMES[search.specificity]
        numbers = {enzyme_of(name): number for name, number in known.items()}
        if search.rule not in numbers:
            only = ", ".join(known)
            self.refuse(f"{search.specificity}-specific {search.enzyme}, only with {only}")
        return numbers[search.rule]

    def mappings(self, search: SearchSettings) -> list[str]:
        sites = Sites(search)
        if len(sites.fixed) + len(sites.variable) > len(_USER_NUMBERS):
            self.refuse(f"more than {len(_USER_NUMBERS)} pairs of modification and site")
        for site in sites.variable:
            if fixed := sites.displaced(site):
                self.refuse(f"the variable {site} on the site of the fixed {fixed}")
        if min(search.isotope_errors) < 0:
            self.refuse("negative isotope errors")
        sentences = [
            "the limits on length and on variable modifications are applied after the search.",
            *isotope_mapping(search, range(max(search.isotope_errors) + 1)),
        ]
        if search.fragment_tolerance.endswith("ppm"):
            sentences.append(
                f"the fragment tolerance {search.fragment_tolerance} becomes "
                f"{fragment_daltons(search):g} Da."
            )
        if self._enzyme(search) in _BLIND_TO_PROLINE:
            sentences.append(f"{search.enzyme} also cuts next to P; such matches are removed.")
        return sentences

    def prepare(self, task: Task) -> list[str]:
        search, sites = task.search, Sites(task.search)
        self._index(task)
        specifications = map(_specification, sites.fixed + sites.variable, _USER_NUMBERS)
        (task.folder / "usermods.xml").write_text(
            '<?xml version="1.0"?>\n<MSModSpecSet xmlns="http://www.ncbi.nlm.nih.gov">\n'
            f"{''.join(specifications)}</MSModSpecSet>\n"
        )
        numbers = list(map(str, _USER_NUMBERS))
        width, unit = parse_tolerance(search.precursor_tolerance)
        matches = search.matches_per_spectrum + self.spare_matches
        flags = {
            "fm": SPECTRA,
            "d": task.fasta.name,
            "oc": self.result,
            "mx": self._own_modifications(),
            "mux": task.folder / "usermods.xml",  # a bare name would be sought beside the program
            "mf": ",".join(numbers[: len(sites.fixed)]),
            "mv": ",".join(numbers[len(sites.fixed) :][: len(sites.variable)]),
            "e": self._enzyme(search),
            "v": search.missed_cleavages if search.rule else 0,
            "no": search.min_length,
            "nox": search.max_length,
            "te": width,
            "tez": 0,
            "tem": 4 if any(search.isotope_errors) else 0,
            "ti": max(search.isotope_errors),
            "to": fragment_daltons(search),
            "tom": 0,
            "i": ",".join(sorted(_IONS[series] for series in search.ions)),
            "zcc": 1,
            "zc": 0,
            "zl": 1,
            "zh": self.max_charge,
            "hs": MIN_PEAKS,
            "he": 1e9,  # the usual 1 hides the poor matches
            "hl": max(matches, 30),
            "hc": matches,
            "nt": task.threads,
        }
        own = extra.as_text(self.options.extra)
        switches = [flag for flag in _SWITCHES if own.pop(flag, "0") != "0"]
        switches += ["mnm", *["teppm"] * (unit == "ppm")]
        given = {flag: value for flag, value in (flags | own).items() if value != ""}
        words = [word for flag, value in given.items() for word in (f"-{flag}", str(value))]
        return [self.program, *words, *(f"-{flag}" for flag in switches)]

    def _index(self, task: Task) -> None:
        """OMSSA reads version 4 of BLAST's format; since 2.10 makeblastdb must be told."""
        program = self._makeblastdb()
        # Newer releases of BLAST+ report their use to the NCBI unless this file says otherwise.
        (task.folder / ".ncbirc").write_text("[BLAST]\nBLAST_USAGE_REPORT=false\n")
        knows_versions = "-blastdb_version" in self.run([program, "-help"], task)
        version = ["-blastdb_version", "4"] if knows_versions else []
        self.run([program, "-in", task.fasta.name, "-dbtype", "prot", *version], task)
