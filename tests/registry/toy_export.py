"""A whole export in one file: the accepted peptides, one to a line."""


def write(path, headline):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(sorted(set(headline.accepted.psms["peptide"]))))
