"""Which files hold the runs, when one run may come in several formats."""

import re
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from decoyflow.config.run_sheet import run_name
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import ARCHIVE, vendor_by_name
from decoyflow.sources.pride import RemoteFile

# In order of preference.
_FORMATS = (
    *(rf"{kind}(\.gz)?" for kind in ("mzml", "mzxml", "mgf", "ms2")),
    *("raw", r"raw\.gz", "d", rf"d\.({ARCHIVE})"),
)
_FASTA = re.compile(r".*\.(fasta|fa|faa|fas)(\.gz)?", re.IGNORECASE)
_SHOWN = 8


def run_key(name: str) -> str:
    """Equal for x.raw and X.mzML.gz."""
    return run_name(Path(name.replace("\\", "/"))).casefold()


def format_rank(name: str) -> tuple[int, bool] | None:
    """Lower is better. None if the extension is of no format that can be searched."""
    for rank, pattern in enumerate(_FORMATS):
        if re.search(rf"\.{pattern}\Z", name, re.IGNORECASE):
            return rank, not name.lower().endswith(".gz")
    return None


def is_raw(name: str) -> bool:
    return bool(format_rank(name) and vendor_by_name(name))


def some(names: Iterable[str]) -> str:
    """The first few `names`, without any control characters that a server put in them."""
    shown = [name if name.isprintable() else repr(name) for name in names]
    more = f" and {len(shown) - _SHOWN} more" if len(shown) > _SHOWN else ""
    return ", ".join(shown[:_SHOWN]) + more


def choose_spectra(
    accession: str,
    files: Sequence[RemoteFile],
    patterns: Sequence[str],
    notes: Notes,
    *,
    wanted: Collection[str] | None = None,
) -> list[RemoteFile]:
    """One file for each run that the `patterns` match and whose `run_key` is `wanted`."""
    matched = _matching(accession, files, patterns) if patterns else list(files)
    if wanted is not None:
        matched = [file for file in matched if run_key(file.name) in wanted]
    usable = [file for file in matched if format_rank(file.name)]
    if not usable and (patterns or wanted or len(files) == 1):
        # Many a zipped .d folder is not named so, but too many others to fetch them unasked.
        usable = [f for f in matched if f.category == "RAW" and vendor_by_name(f.name)]
    if not usable:
        listed = some(file.name for file in matched or files)
        raise DecoyflowError(
            f"{accession} has no mzML, mzXML, MGF, ms2, Thermo raw file or archive of a Bruker .d"
            f"{'' if wanted is None else ' that the sheet names'}, among: {listed}. Choose with "
            "--files, or convert the files to mzML with msconvert and give them to --spectra."
        )
    if patterns and (others := [file.name for file in matched if file not in usable]):
        notes.info("files-left-out", f"Not searched, since they hold no spectra: {some(others)}.")
    chosen = _one_format_each(usable if patterns or wanted else _by_default(usable), notes)
    if len({_is_generated(file) for file in chosen}) > 1:
        notes.warn(
            "generated-peak-lists",
            "Both submitted files and peak lists that PRIDE generated from them are searched.",
            "They may hold the same spectra: choose one kind with --files.",
        )
    if not patterns and not wanted:
        raws = {run_key(file.name): file.name for file in usable if is_raw(file.name)}
        if len(raws) > len(chosen):
            endings = {name[len(run_name(Path(name))) :].lower() for name in raws.values()}
            choices = " ".join(f"'*{ending}'" for ending in sorted(endings))
            notes.warn(
                "fewer-peak-lists",
                f"{accession} has {len(raws)} raw files, but only {len(chosen)} peak list(s).",
                f"To search the raw files, add --files {choices}.",
            )
    return [checked(accession, file) for file in chosen]


def _matching(
    accession: str, files: Sequence[RemoteFile], patterns: Sequence[str]
) -> list[RemoteFile]:
    matched: set[RemoteFile] = set()
    for pattern in patterns:
        found = [file for file in files if file.name == pattern] or [
            file for file in files if fnmatchcase(file.name.casefold(), pattern.casefold())
        ]
        if not found:
            raise DecoyflowError(
                f"No file of {accession} matches '{pattern}'. It has: "
                f"{some(file.name for file in files)}. Quote a pattern, so that no shell reads it."
            )
        matched.update(found)
    return [file for file in files if file in matched]


def _is_generated(file: RemoteFile) -> bool:
    return "/generated/" in file.url


def _by_default(usable: list[RemoteFile]) -> list[RemoteFile]:
    """The submitted peak lists; else those that PRIDE generated; else the raw files."""
    peaks = [file for file in usable if file.category == "PEAK"]
    raws = [file for file in usable if file.category == "RAW"]
    return [file for file in peaks if not _is_generated(file)] or peaks or raws or usable


def _one_format_each(files: list[RemoteFile], notes: Notes) -> list[RemoteFile]:
    """Files of one name and different content are different runs, and both stay."""
    best: dict[str, RemoteFile] = {}
    for file in sorted(files, key=lambda file: format_rank(file.name) or ()):
        best.setdefault(run_key(file.name), file)
    kept = {
        (file.name, file.identity): file
        for file in files
        if format_rank(file.name) == format_rank(best[run_key(file.name)].name)
    }
    if dropped := [file.name for file in files if (file.name, file.identity) not in kept]:
        notes.info("other-formats", f"Not searched, as other formats of a run: {some(dropped)}.")
    return list(kept.values())


def choose_fasta(accession: str, files: Sequence[RemoteFile], notes: Notes) -> RemoteFile:
    """The project's own FASTA, if it has just one."""
    found = [file for file in files if _FASTA.fullmatch(file.name)]
    if len(found) != 1:
        has = f"several FASTA files ({some(f.name for f in found)})" if found else "no FASTA file"
        raise DecoyflowError(
            f"A search needs proteins, and {accession} has {has}. "
            "Give --fasta, with a file or a UniProt proteome such as UP000005640."
        )
    notes.info("project-fasta", f"The proteins are the project's own {some([found[0].name])}.")
    return checked(accession, found[0])


def checked(accession: str, file: RemoteFile) -> RemoteFile:
    if re.search(r"[/\\]", file.name) or not file.name.isprintable():
        cause = "is refused, since its name holds a path or a control character"
    elif not file.url:
        cause = "has no HTTP address, nor one on PRIDE's FTP host"
    else:
        return file
    raise DecoyflowError(f"{accession}: the file {file.name!r} {cause}. Leave it out with --files.")
