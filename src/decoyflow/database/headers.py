"""What FASTA headers say of their proteins, in the styles of UniProt, NCBI and Ensembl."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_TEXT = pa.large_string()
_CONTAMINANT = r"(?i)^(?:con|cont|contam|contaminant|crap)[_-]+([^|]*\|)"
# Any other tag before the database's name stays, lest a decoy pass for its target.
_ACCESSIONS = (
    (r"^((?:[^|]*[_-])?)gi\|\d+\|([a-z]{2,3}\|+[^|].*)$", r"\1\2"),
    (r"^((?:[^|]*[_-])?)pdb\|([^|]+)\|([^|]+)$", r"\1\2_\3"),
    (r"^((?:[^|]*[_-])?)(?:sp|tr|ref|gb|emb|dbj|tp[gde]|pir|prf|lcl|nxp)\|+([^|]+).*$", r"\1\2"),
    (r"^([^|]*ENS[A-Z]*P\d[^|]*)\|.*$", r"\1"),
)
_GENCODE_GENE = r"^[^|]*ENS[A-Z]*P\d(?:[^|]*\|){6}(?P<x>[^|]+)\|"
_NEXT_FIELD = r"(?: (?:OX|GN|PE|SV|TaxID)=|$)"
_SPECIES = r"(?:\[?[A-Z][a-z]+\]?|synthetic|uncultured|unidentified) [^\[\]=]+"
# For each field: a text that the description must hold, and the pattern. The first match counts.
_FIELDS = {
    "gene": (
        ("GN=", r"(?:^| )GN=(?P<x>.+?)(?: [A-Z]{2}=|$)"),
        ("gene_symbol:", r"gene_symbol:(?P<x>\S+)"),
        ("[gene=", r"\[gene=(?P<x>[^\]]+)\]"),
        ("[GeneID=", r"^(?P<x>\S+) \[organism="),
    ),
    "organism": (
        ("OS=", rf"(?:^| )OS=(?P<x>.+?){_NEXT_FIELD}"),
        (" Tax=", rf" Tax=(?P<x>.+?){_NEXT_FIELD}"),
        ("[organism=", r"\[organism=(?P<x>.+?)\](?: \[|$)"),
        ("]", rf"(?:^| )\[(?P<x>{_SPECIES})\]$"),
    ),
    "name": (
        ("=", r"^(?P<x>.*?)(?:(?:^| )(?:OS|OX|GN|PE|SV)=| n=\d+ Tax=| \[organism=)"),
        ("[protein=", r"\[protein=(?P<x>.+?)\](?: \[[a-z_]+=|$)"),
        (" description:", r" description:(?P<x>.*?)(?: \[Source:.*)?$"),
        (" transcript:", r"^pep[ :](?P<x>)"),
        ("]", rf"^(?P<x>.*?) ?\[{_SPECIES}\]$"),
    ),
}


def header_fields(ids: pd.Series, descriptions: pd.Series) -> pd.DataFrame:
    """The `accession`, `gene`, `organism` and plain `name` of each protein, on the index of `ids`.

    Each id is one protein's. What a header does not state is "". In a style that is not known, the
    accession is the whole id, and the name is the whole description.
    """
    whole, text = _text(ids), pc.utf8_trim_whitespace(_text(descriptions))
    has_bar = pc.match_substring(whole, "|")
    accession = pc.replace_substring_regex(whole.filter(has_bar), _CONTAMINANT, r"\1")
    for pattern, replacement in _ACCESSIONS:
        accession = pc.replace_substring_regex(accession, pattern, replacement)
    found = {name: _first_match(text, patterns) for name, patterns in _FIELDS.items()}
    columns = {
        "accession": pc.replace_with_mask(whole, has_bar, accession),
        "gene": pc.coalesce(found["gene"], _first_match(whole, (("|ENS", _GENCODE_GENE),))),
        "organism": found["organism"],
        "name": pc.coalesce(found["name"], text),
    }
    filled = {name: pd.array(own.fill_null(""), dtype="str") for name, own in columns.items()}
    return pd.DataFrame(filled, index=ids.index)


def _text(column: pd.Series) -> pa.Array:
    cells = pa.array(column.astype("str"), _TEXT)
    return (cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells).fill_null("")


def _first_match(text: pa.Array, patterns: tuple[tuple[str, str], ...]) -> pa.Array:
    found = pa.nulls(len(text), _TEXT)
    for mark, pattern in patterns:
        is_open = pc.and_(found.is_null(), pc.match_substring(text, mark))
        if is_open.true_count:
            (more,) = pc.extract_regex(text.filter(is_open), pattern).flatten()
            found = pc.replace_with_mask(found, is_open, more)
    return found
