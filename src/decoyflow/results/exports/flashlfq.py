"""The accepted PSMs in FlashLFQ's generic format, for label-free quantification."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.writing import write_table
from decoyflow.readers.ids import path_parts, run_name
from decoyflow.results.accepted.lists import Lists
from decoyflow.results.accepted.names import members, places
from decoyflow.results.exports.by_run import accepted_psms, run_files
from decoyflow.results.exports.headline import Headline
from decoyflow.results.exports.usable import Usable, spelled_masses

_UNACCEPTED = "unaccepted_"


def write(path: Path, headline: Headline) -> None:
    runs, usable = run_files(headline), Usable()
    names = pd.Series(map(_file_name, runs["run"], runs["file"]), dtype="str")
    if names.duplicated().any():
        headline.notes.warn(
            "export-same-file-names",
            f"Several runs' files are called {names[names.duplicated()].iloc[0]}, and FlashLFQ "
            f"would take those in {path.name} for one.",
            "Give each spectrum file a name of its own.",
        )
    write_table(path, _frames(headline, names, usable))
    usable.report(path, headline.notes)


def _file_name(run: str, file: str) -> str:
    """FlashLFQ cuts a name at its last dot, so one with a dot needs an ending to lose."""
    name = run_name(file) if file else "".join(path_parts(run)[-1:])
    return f"{name}.mzML" if "." in name else name


def _frames(headline: Headline, names: pd.Series, usable: Usable) -> Iterator[pd.DataFrame]:
    lists = Lists(headline)
    for psms in accepted_psms(headline):
        # FlashLFQ drops a row whose mass differs at all from the last of that sequence.
        mass, stated = spelled_masses(psms), psms.reindex(columns=["calc_mass", "rt_seconds"])
        mass = np.where(np.isnan(mass), stated["calc_mass"].round(3), mass.round(6))
        psms = psms.assign(mass=mass, minutes=(stated["rt_seconds"] / 60).round(5))
        psms = usable.having("a retention time", psms, psms["minutes"] >= 0)
        psms = usable.having("a charge", psms, psms["charge"] > 0)
        psms = usable.having("a known mass", psms, psms["mass"] > 0)
        yield pd.DataFrame(
            {
                "File Name": names.array.take(places(psms["run"], headline.runs["run"])),
                "Scan Retention Time": psms["minutes"].array,
                "Precursor Charge": psms["charge"].array,
                "Base Sequence": psms["sequence"].array,
                "Full Sequence": psms["peptide"].array,
                "Peptide Monoisotopic Mass": psms["mass"].array,
                **_proteins(lists.named(psms), lists),
            }
        )


def _proteins(psms: pd.DataFrame, lists: Lists) -> dict[str, pd.Series]:
    """FlashLFQ takes each name for a group, and quantifies it from the peptides that have no other.

    So a group has one name, and a protein that was not accepted must not pass for one that was.
    """
    is_accepted = psms["protein_group"] != ""
    links, ids = members(psms["protein_group"].where(is_accepted, psms["proteins"]))
    fields = lists.headers.of(ids)
    names = ids.where(is_accepted.to_numpy()[links.left], _UNACCEPTED + ids)
    return {
        "Protein Accession": links.joined(names),
        "Gene Name": links.joined(fields["gene"].str.replace(";", ",")),
        "Organism Name": links.joined(fields["organism"].str.replace(";", ",")),
    }
