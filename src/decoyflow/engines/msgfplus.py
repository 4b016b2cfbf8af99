"""MS-GF+."""

import os
import shutil
from pathlib import Path

from decoyflow.config.search import BY_IONS, CZ_IONS, MIN_PEAKS, SearchSettings, parse_tolerance
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Task, is_low_resolution, isotope_mapping
from decoyflow.engines.shared.external import SPECTRA, Program, environment_file
from decoyflow.engines.shared.sites import Site, Sites
from decoyflow.io.errors import DecoyflowError
from decoyflow.registry import About

ABOUT = About(
    "MS-GF+",
    "Kim S, Pevzner PA. MS-GF+ makes progress towards a universal database search tool for "
    "proteomics. Nat Commun 2014;5:5277. doi:10.1038/ncomms6277",
    ("MS:1002048", "MS-GF+"),
)
# By the residues and the side of the cut. MS-GF+ knows no residues that block a cut.
_ENZYMES = {
    ("KR", True): 1,
    ("FWYL", True): 2,
    ("K", True): 3,
    ("K", False): 4,
    ("R", True): 6,
    ("D", False): 7,
}
_OWN_ENZYME = 5  # Glu-C's number: built in, it cuts after E alone, and a file can redefine it
# By the ions, and whether the resolution is low: the scoring model, and its -m and -inst.
_MODELS: dict[tuple[tuple[str, ...], bool], tuple[str, int, int]] = {
    (BY_IONS, False): ("HCD on a Q Exactive", 3, 3),
    (BY_IONS, True): ("CID in an ion trap", 1, 0),
    (CZ_IONS, False): ("ETD in an Orbitrap", 2, 1),
    (CZ_IONS, True): ("ETD in an ion trap", 2, 0),
}
_PYTHON_MB = 500


def _line(site: Site, mass: float, kind: str) -> str:
    position = site.position.replace("anywhere", "any").replace("protein ", "Prot-")
    # A name would make MS-GF+ report that Unimod entry, whose mass may not be the one added.
    name = site.modification.name if mass == site.mass else None
    return f"{mass:.6f},{site.residue or '*'},{kind},{position},{name or f'mass{mass:+.4f}'}"


def _modification_file(search: SearchSettings) -> str:
    sites = Sites(search)
    lines = [
        f"NumMods={search.max_variable_modifications}",
        *(_line(site, site.mass, "fix") for site in sites.fixed),
        *(_line(site, sites.added_mass(site), "opt") for site in sites.variable),
    ]
    return "\n".join(lines) + "\n"


def _heap(task: Task) -> str:
    return f"-Xmx{max(task.memory_mb - _PYTHON_MB, 512)}M"


def _isotopes(search: SearchSettings) -> range:
    return range(min(search.isotope_errors), max(search.isotope_errors) + 1)


class MsgfPlus(Program):
    batch = True  # it indexes the FASTA
    programs = ("msgf_plus", "msgfplus", "MSGFPlus.jar")
    how_to_get = (
        "Download MSGFPlus.jar from https://github.com/MSGFPlus/msgfplus/releases (free for "
        "research, education and non-profit use), and install Java."
    )
    conda_env = environment_file("msgfplus")
    version_pattern = r"MS-GF\+ \w+ \(v([^)]+)\)"
    result, format = "result.mzid", "mzidentml"
    cuts_elsewhere = True
    ion_sets = (BY_IONS, CZ_IONS)
    score = ("MS-GF:SpecEValue", "-log10")
    spare_matches = 1
    passing = extra.Passing(
        {
            extra.DECOYS: "tda|decoy",
            extra.FILES: "s|d|dd|o|conf|index|msLevel|precursorCal",
            extra.SETTINGS: "mod|numMods|t|u|ti|e|ntt|maxMissedCleavages|ignoreMetCleavage"
            "|(min|max)(Length|Charge)|ccm|n|thread",
        },
        extra.FLAG_NAME,
        extra.FLAG_VALUE,
    )

    def locate(self, name: str) -> str | None:
        return (
            name if name.lower().endswith(".jar") and Path(name).is_file() else shutil.which(name)
        )

    def launcher(self, program: str, heap: str = "-Xmx512M") -> list[str]:
        if not program.lower().endswith(".jar"):
            return [program]
        if not (java := shutil.which("java")):
            raise DecoyflowError(f"{program} needs Java, which is not on the PATH. Install it.")
        return [java, heap, "-jar", program]

    def variables(self, task: Task) -> dict[str, str]:
        """Only some wrappers hand -Xmx on to Java, but Java reads this under all of them."""
        return {"_JAVA_OPTIONS": f"{os.environ.get('_JAVA_OPTIONS', '')} {_heap(task)}".strip()}

    def mappings(self, search: SearchSettings) -> list[str]:
        _modification_file(search)
        if search.rule and len(search.rule.blockers) > 1:
            self.refuse_enzyme(search, "it knows no residues that block a cut")
        sentences = [
            f"there is no fragment tolerance: {search.fragment_tolerance} selects the scoring "
            f"model for {_MODELS[search.ions, is_low_resolution(search)][0]}.",
            *isotope_mapping(search, _isotopes(search)),
        ]
        if search.rule and search.rule.blockers:
            sentences.append(
                f"{search.enzyme} also cuts next to {search.rule.blockers}; those are removed."
            )
        width, unit = parse_tolerance(search.precursor_tolerance)
        if any(search.isotope_errors) and width >= (500 if unit == "ppm" else 0.5):
            sentences.append("isotope errors are not tried at so wide a precursor tolerance.")
        return sentences

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return 4000 + residues // 20_000

    def prepare(self, task: Task) -> list[str]:
        search, rule, isotopes = task.search, task.search.rule, _isotopes(task.search)
        (task.folder / "mods.txt").write_text(_modification_file(search))
        enzyme = 9 if search.specificity == "uncut" else 0
        if rule:
            (cut,) = rule.cuts
            enzyme = _ENZYMES.get((cut.residues, cut.after), _OWN_ENZYME)
        if enzyme == _OWN_ENZYME:
            (task.folder / "params").mkdir(exist_ok=True)
            line = f"GluC,{cut.residues},{'C' if cut.after else 'N'},Glu-C\n"
            (task.folder / "params" / "enzymes.txt").write_text(line)
        _, method, instrument = _MODELS[search.ions, is_low_resolution(search)]
        flags = {
            "s": SPECTRA,
            "d": task.fasta.name,
            "o": self.result,
            "mod": "mods.txt",
            "tda": 0,
            "t": "{:g}{}".format(*parse_tolerance(search.precursor_tolerance)),
            "ti": f"{isotopes[0]},{isotopes[-1]}",
            "m": method,
            "inst": instrument,
            "e": enzyme,
            "ntt": {"semi": 1, "unspecific": 0}.get(search.specificity, 2),
            "maxMissedCleavages": search.missed_cleavages if rule else -1,
            "ignoreMetCleavage": 1,
            "minLength": search.min_length,
            "maxLength": search.max_length,
            "minCharge": 1,
            "maxCharge": self.max_charge,
            "minNumPeaks": MIN_PEAKS,
            "n": search.matches_per_spectrum + self.spare_matches,
            "addFeatures": 1,
            "thread": task.threads,
        }
        ours = {flag.lower(): flag for flag in flags}  # its flags have any case
        for flag, value in extra.as_text(self.options.extra).items():
            flags[ours.get(flag.lower(), flag)] = value
        words = [word for flag, value in flags.items() for word in (f"-{flag}", str(value))]
        return [*self.launcher(self.program, _heap(task)), *words]
