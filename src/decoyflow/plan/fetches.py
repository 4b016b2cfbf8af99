"""The inputs that the workflow downloads or converts, and where each will lie."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from decoyflow.config.settings import PROTEOME, USUAL_CONTAMINANTS, Settings
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import THERMO, vendor_by_name, vendor_of
from decoyflow.plan import tasks
from decoyflow.sources import contaminants, pride, thermo
from decoyflow.sources.cache import cache_folder
from decoyflow.sources.pride import RemoteFile
from decoyflow.sources.web import size_text

PRIDE_FILE = "downloads/pride/{name}"
PROTEOME_FILE = "downloads/uniprot/{name}.fasta"
CONTAMINANT_FILE = f"downloads/{contaminants.NAME}.fasta"
CONVERTED_FILE = "converted/{name}.mzML"


def record_of(file: str) -> str:
    """Where the job that makes `file` notes its source. It outlives the file."""
    return f"work/sources/{file}.record.json"


class Fetches:
    """Each method plans a file and gives its path. The tables are keyed by the wildcard `name`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.accession = settings.pride.accession or ""
        self.listing = f"work/sources/{self.accession}.json"
        self.pride: dict[str, RemoteFile] = {}
        self.proteomes: list[str] = []
        self.raw: dict[str, Path] = {}
        self.vendors: dict[str, str] = {}  # the maker of each of `raw`
        # The role of each planned file, by its path in the results folder.
        self.roles: dict[str, str] = {}
        self._labels: dict[RemoteFile, str] = {}

    def _planned(self, pattern: str, name: str, role: str) -> Path:
        cache_folder()  # settled now, while the working folder is the user's
        self.roles.setdefault(pattern.format(name=name), role)
        return self._settings.out / pattern.format(name=name)

    def list_project(self, notes: Notes) -> dict[RemoteFile, str]:
        """Its files, each with a label: the name, and its identity too if others share the name."""
        files = pride.project_files(self.accession, self._settings.out / self.listing, notes)
        kinds = Counter(name for name, _ in {(file.name, file.identity) for file in files})
        self._labels = {
            file: file.name if kinds[file.name] == 1 else f"{file.identity}-{file.name}"
            for file in files
        }
        return self._labels

    def from_pride(self, file: RemoteFile, role: str) -> Path:
        name = self._labels[file].removesuffix(file.name) + file.plain_name
        self.pride[name] = file
        return self._planned(PRIDE_FILE, name, role)

    def fasta(self, names: Sequence[str], role: str) -> list[Path]:
        """The paths of FASTA files, proteomes and the usual contaminants."""
        paths = []
        for name in names:
            if PROTEOME.fullmatch(name):
                self.proteomes.append(name)
                paths.append(self._planned(PROTEOME_FILE, name, role))
            elif name == USUAL_CONTAMINANTS:
                paths.append(self._planned(CONTAMINANT_FILE, "", role))
            elif name not in ("none", "shuffled"):
                paths.append(Path(name))
        return paths

    def searchable(self, run: str, file: Path) -> Path:
        """`file`, or the mzML that it is converted to."""
        is_at_hand = file.exists() and not self.makes(file)
        if not (vendor := vendor_of(file) if is_at_hand else vendor_by_name(file.name)):
            return file
        self.raw[slug(run)], self.vendors[slug(run)] = file, vendor
        return self._planned(CONVERTED_FILE, slug(run), "converted spectra")

    def environment(self, name: str) -> str | None:
        """The conda environment that holds the converter of a run, if any does."""
        is_parsed = self.vendors[name] == THERMO and not self._settings.thermo.path
        return str(thermo.ENVIRONMENT) if is_parsed else None

    def probe(self, *, conda: bool) -> None:
        """Refuse what cannot be converted, and look for the converters."""
        if not self.raw:
            return
        from decoyflow.sources import bruker, conversion

        for folder in filter(Path.is_dir, self.raw.values()):
            bruker.check(folder)
        own = (name for name in self.raw if not (conda and self.environment(name)))
        for vendor in sorted({self.vendors[name] for name in own}):
            conversion.find_converter(vendor, self._settings.thermo.path)

    def makes(self, path: Path) -> bool:
        out = self._settings.out
        return path.is_relative_to(out) and path.relative_to(out).as_posix() in self.roles

    def download_parameters(self, name: str) -> tasks.Download:
        """No address, so that a change of mirror repeats nothing that has a checksum."""
        file = self.pride[name]
        return {
            "accession": self.accession,
            "name": file.name,
            "label": self._labels[file],
            "identity": file.identity,
        }

    def preview(self) -> list[str]:
        """The downloads and their sizes, as lines."""
        lines = []
        if files := list(self.pride.values()):
            waiting = {file for file in files if not file.cached(self.accession).exists()}
            total, left = (size_text(sum(f.size or 0 for f in own)) for own in (files, waiting))
            lines.append(f"{self.accession}: {len(files)} file(s), {total}; {left} to download.")
            for file in files:
                exact = f" ({file.size:,} bytes)" if file.size else ""
                cached = "" if file in waiting else ", cached"
                lines.append(f"  {file.name}  {size_text(file.size)}{exact}{cached}")
        usual = ["the usual contaminants"] * (CONTAMINANT_FILE in self.roles)
        if self.proteomes or usual:
            lines.append(f"From UniProt: {', '.join([*self.proteomes, *usual])}.")
        return lines
