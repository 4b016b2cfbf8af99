"""A whole export in one file: the accepted peptides, one to a line."""

from decoyflow.results.accepted.lists import accepted_frames


def write(path, headline):
    path.parent.mkdir(exist_ok=True)
    peptides = {name for psms in accepted_frames(headline, "psms") for name in psms["peptide"]}
    path.write_text("\n".join(sorted(peptides)))
