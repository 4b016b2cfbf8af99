"""What a second search needs, where the first was another's: decoys, and its settings."""

from dataclasses import replace

import pandas as pd

from decoyflow.config.search import SearchSettings
from decoyflow.database.model import DECOY_PREFIX, Database
from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import listed, plural
from decoyflow.readers.declared import Declaration, of_all
from decoyflow.scoring.parts import Part

_MODIFICATIONS = ("fixed_modifications", "variable_modifications")


def as_first_searched(
    part: Part, database: Database, search: SearchSettings, notes: Notes
) -> tuple[Database, SearchSettings]:
    """Modifications that the results declare take the place of default ones."""
    origins = [table.origin for table in part.tables.values()]
    declared = of_all(Declaration(o.fixed_modifications, o.variable_modifications) for o in origins)
    changes: dict[str, object] = {"clip_methionine": False}  # as finished results are mapped
    for name, own in zip(_MODIFICATIONS, declared, strict=True):
        if own is not None and getattr(search, name) == getattr(SearchSettings(), name):
            changes[name] = own
    search, proteins = search.model_copy(update=changes), database.proteins
    decoys = "the FASTA's own decoys"
    if not proteins["is_decoy"].any():
        # Reversed whole and tagged alike, since the mapping of peptides can rebuild such decoys.
        tag = next((origin.decoy_tag for origin in origins if origin.decoy_tag), DECOY_PREFIX)
        backwards = [sequence[::-1] for sequence in proteins["sequence"].tolist()]
        made = proteins.assign(
            id=tag + proteins["id"], sequence=pd.array(backwards, "str"), is_decoy=True
        )
        database = replace(database, proteins=pd.concat([proteins, made], ignore_index=True))
        decoys = "reversed proteins as decoys"
    notes.info(
        "co-isolated-settings",
        f"The search for co-isolated peptides took {search.enzyme} ({search.specificity}) with up "
        f"to {plural(search.missed_cleavages, 'missed cleavage')}, the fixed modifications "
        f"{listed(search.fixed_modifications) or 'none'}, the variable ones "
        f"{listed(search.variable_modifications) or 'none'}, and {decoys}.",
    )
    return database, search
