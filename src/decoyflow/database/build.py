"""From FASTA files to a database that is ready to search."""

from pathlib import Path

import pandas as pd

from decoyflow.config.base import respell
from decoyflow.config.database import DECOY_KINDS, GIVEN, MANY, DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.collect import Paths, as_paths, collect, is_in
from decoyflow.database.counts import count_peptides
from decoyflow.database.decoys import decoy_sequences
from decoyflow.database.entrapment import shuffled_twins, sources_of_copies, without_shared_peptides
from decoyflow.database.model import (
    COLUMNS,
    DECOY_PREFIX,
    ENTRAPMENT_PREFIX,
    FLAGS,
    Database,
    Stats,
    ratios_agree,
)
from decoyflow.database.twins import are_peptide_twins
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes


def build_database(
    fasta: Paths,
    *,
    contaminants: Paths = (),
    kind: str,
    digestion: Digestion,
    settings: DatabaseSettings,
    entrapment: str | Path | None = None,
    entrapment_ratio: float = 1.0,
    decoy_tag: str | None = None,
    entrapment_tag: str | None = None,
    seed: int,
    notes: Notes,
) -> Database:
    """Merge the files, add entrapment, then make decoys for all of it.

    `kind` "" makes no decoys, nor does `MANY`. `entrapment` is "shuffled", with
    `entrapment_ratio` twins for each protein, or a foreign FASTA; `entrapment_tag` instead flags
    the proteins whose id holds it. The result depends on the set of records and on the seed, not
    on the order of records or files.
    """
    if entrapment and entrapment_tag:
        raise DecoyflowError(
            "Entrapment is both to be added and named by a tag. Choose one: the tag is for "
            "entrapment that the FASTA already holds."
        )
    kind = _usable_kind(kind, digestion, notes)
    proteins, tags = collect(fasta, contaminants, decoy_tag, entrapment_tag, notes)
    first_file = [*as_paths(fasta), *as_paths(contaminants)][0]
    given, proteins = proteins[proteins["is_decoy"]], proteins[~proteins["is_decoy"]]
    _refuse_untagged_decoys(proteins, first_file)
    if entrapment_tag and not proteins["is_entrapment"].any():
        cause = f"no protein id holds the entrapment tag '{entrapment_tag}'"
        raise InputError(first_file, cause, "Check the tag's spelling and case.")
    if entrapment:
        if (old := proteins["is_entrapment"]).any():
            message = f"The FASTA's {old.sum():,} entrapment proteins are replaced by new ones."
            notes.info("entrapment-replaced", message)
            given, proteins = given[~is_in(given["twin"], proteins["id"][old])], proteins[~old]
        _require_targets(proteins, first_file)
        if _is_shuffled(entrapment):
            added = _shuffled(proteins, entrapment_ratio, digestion, seed, first_file)
        else:
            added = _foreign(proteins, entrapment, digestion, decoy_tag, notes)
        proteins = pd.concat([proteins, added], ignore_index=True)
    _require_targets(proteins, first_file)

    given = _decoys_to_keep(given, tags, kind, settings, notes)
    parts, stuck = [proteins, given], None
    wanting = pd.Series(kind not in ("", MANY), index=proteins.index)
    if len(given):
        added_here = proteins["is_contaminant"] | (proteins["is_entrapment"] & bool(entrapment))
        wanting &= added_here & ~is_in(proteins["id"], given["twin"])
        wanting &= ~is_in(DECOY_PREFIX + proteins["id"], given["id"])
    if wanting.any():
        sources, others = proteins[wanting], proteins["sequence"][~wanting]
        made, stuck = decoy_sequences(sources["sequence"], kind, digestion, settings, seed, others)
        parts.append(_derived(sources, made, DECOY_PREFIX, "is_decoy", f"{kind} decoy"))
        if len(given):
            message = f"{len(made):,} contaminant or entrapment proteins got new {kind} decoys."
            notes.info("decoys-completed", message)

    proteins = _in_order(pd.concat(parts))
    stats = count_peptides(proteins, digestion)
    stats |= Stats(peptides_without_decoy=stuck, decoy_tag=DECOY_PREFIX)
    _require_peptides(stats, digestion, first_file)
    if entrapment:
        design = "shuffled" if _is_shuffled(entrapment) else "foreign"
    else:
        design = _given_entrapment(proteins, digestion)
    database = Database(proteins, digestion, GIVEN if len(given) else kind, design, stats)
    _report(database, notes)
    return database


def load_database(
    fasta: Paths,
    *,
    contaminants: Paths = (),
    digestion: Digestion,
    decoy_tag: str | None = None,
    entrapment_tag: str | None = None,
    notes: Notes,
) -> Database:
    """The files as they stand, with their decoys and entrapment flagged and counted."""
    # What another's search clipped is not known, and its decoys may have been clipped otherwise.
    digestion = digestion.model_copy(update={"clip_methionine": False})
    proteins, tags = collect(fasta, contaminants, decoy_tag, entrapment_tag, notes)
    _require_targets(proteins, [*as_paths(fasta), *as_paths(contaminants)][0])
    proteins = _in_order(proteins)
    if entrapment_tag and not proteins["is_entrapment"].any():
        notes.warn(
            "entrapment-not-in-fasta",
            f"No protein id in the FASTA holds the entrapment tag '{entrapment_tag}', so the "
            "entrapment ratio cannot be measured.",
            "Give the FASTA that was searched, or state the ratio.",
        )
    stats = count_peptides(proteins, digestion)
    stats |= Stats(peptides_without_decoy=None, decoy_tag=tags[0] if tags else "")
    design = _given_entrapment(proteins, digestion)
    database = Database(proteins, digestion, GIVEN if tags else "", design, stats)
    _report(database, notes)
    return database


def _usable_kind(kind: str, digestion: Digestion, notes: Notes) -> str:
    try:
        kind = kind if kind in ("", MANY) else respell(kind, DECOY_KINDS, "decoy kind")
    except ValueError as error:
        raise DecoyflowError(str(error)) from None
    if digestion.rule is not None or not kind.startswith("peptide-"):
        return kind
    plain = kind.removeprefix("peptide-")
    notes.fallback(
        "no-cleavage-rule",
        f"An {digestion.specificity} search has no cleavage sites to keep, so the decoys are "
        f"{plain} rather than {kind}.",
    )
    return plain


def _refuse_untagged_decoys(targets: pd.DataFrame, path: Path) -> None:
    """Reversed copies under a tag that we do not know would be searched as targets."""
    sequences = targets["sequence"]
    backwards = pd.Series([text[::-1] for text in sequences.tolist()], sequences.index, "str")
    mirrored = is_in(backwards, sequences) & (backwards != sequences)
    if mirrored.mean() > 0.5:
        row = mirrored.argmax()
        partner = targets["id"][sequences == backwards.iloc[row]].iloc[0]
        raise InputError(
            path,
            f"most proteins are another one reversed, such as {targets['id'].iloc[row]} and "
            f"{partner}, so it holds decoys whose tag is not known",
            "Declare the decoy tag, or give the targets alone.",
        )


def _require_targets(proteins: pd.DataFrame, path: Path) -> None:
    if (proteins["is_decoy"] | proteins["is_entrapment"]).all():
        raise InputError(
            path, "every target is tagged as entrapment", "Give the sample's own proteins too."
        )


def _require_peptides(stats: Stats, digestion: Digestion, path: Path) -> None:
    if not stats["target_peptides"]:
        raise InputError(
            path,
            f"no target gives a peptide of {digestion.min_length} to {digestion.max_length} "
            "residues",
            "Check the enzyme, the specificity and the length limits.",
        )
    if stats["entrapment_ratio"] == 0:
        raise InputError(
            path,
            "the entrapment proteins give no peptide that the targets lack",
            "Use shuffled entrapment, or the proteome of a more distant species.",
        )


def _decoys_to_keep(
    given: pd.DataFrame, tags: list[str], kind: str, settings: DatabaseSettings, notes: Notes
) -> pd.DataFrame:
    if not len(given):
        return given
    held = f"The FASTA already holds {len(given):,} decoys (tag {', '.join(tags)})."
    if settings.existing_decoys == "replace" or kind == MANY:
        fate = f"replaced by {kind} decoys" if kind else "left out"
        notes.info("decoys-replaced", f"{held} They are {fate}; `existing_decoys: use` keeps them.")
        return given[:0]
    notes.info("decoys-used", f"{held} They are used, under the prefix {DECOY_PREFIX}.")
    ids = given["id"]
    plain = (given["twin"] != "") & ~given["twin"].duplicated(keep=False)
    kept = ids.where(ids.str.startswith(DECOY_PREFIX), DECOY_PREFIX + ids)
    return given.assign(id=kept.where(~plain, DECOY_PREFIX + given["twin"]))


def _is_shuffled(entrapment: str | Path) -> bool:
    return str(entrapment).casefold() == "shuffled"


def _shuffled(
    targets: pd.DataFrame, ratio: float, digestion: Digestion, seed: int, path: Path
) -> pd.DataFrame:
    """The first copy of a protein is ENTRAP_<id>, the second ENTRAP_2_<id>."""
    copies = []
    for copy, wanted in enumerate(sources_of_copies(targets["id"], ratio, seed), 1):
        made = shuffled_twins(targets["sequence"], digestion, seed, copy)
        prefix = ENTRAPMENT_PREFIX + f"{copy}_" * (copy > 1)
        copies.append(
            _derived(targets, made, prefix, "is_entrapment", "shuffled entrapment")[wanted]
        )
    added = pd.concat(copies)
    if len(alike := added["id"][added["id"].duplicated()]):
        cause = f"two entrapments would be named {alike.iloc[0]}"
        raise InputError(path, cause, "Rename the proteins whose ids start with a number and _.")
    return added


def _foreign(
    targets: pd.DataFrame,
    source: str | Path,
    digestion: Digestion,
    decoy_tag: str | None,
    notes: Notes,
) -> pd.DataFrame:
    foreign, _ = collect(source, (), decoy_tag, None, notes)
    foreign = foreign[~foreign["is_decoy"] & ~foreign["is_contaminant"]]
    left = without_shared_peptides(foreign["sequence"], targets["sequence"], digestion)
    # A protein that the targets hold as well leaves only scraps.
    left = left.where(~is_in(foreign["sequence"], targets["sequence"]), "")
    before, after = foreign["sequence"].str.len().sum(), left.str.len().sum()
    if not after:
        raise InputError(
            source,
            "nothing is left of it without the peptides that it shares with the targets",
            "Give the proteome of a species that cannot be in the sample.",
        )
    notes.info(
        "entrapment-shared",
        f"{Path(source).name}: removed {before - after:,} of {before:,} residues, for peptides "
        "shared with the targets.",
    )
    added = _derived(foreign, left.tolist(), ENTRAPMENT_PREFIX, "is_entrapment", "entrapment")
    return added.assign(twin="", description=foreign["description"])[left != ""]


def _derived(
    sources: pd.DataFrame, sequences: list[str], prefix: str, flag: str, description: str
) -> pd.DataFrame:
    return sources.assign(
        id=prefix + sources["id"],
        description=description,
        sequence=pd.Series(sequences, sources.index, "str"),
        twin=sources["id"],
        **{name: name == flag for name in FLAGS},
    )


def _in_order(proteins: pd.DataFrame) -> pd.DataFrame:
    return proteins[COLUMNS].sort_values(["is_decoy", "is_entrapment", "id"], ignore_index=True)


def _given_entrapment(proteins: pd.DataFrame, digestion: Digestion) -> str:
    if not proteins["is_entrapment"].any():
        return ""
    paired = are_peptide_twins(proteins, proteins["is_entrapment"], digestion).any()
    return "shuffled" if paired else "foreign"


def _report(database: Database, notes: Notes) -> None:
    stats, ratio = database.stats, database.stats["decoy_ratio"]
    parts = [f"{stats['target_peptides']:,} target"]
    if (r := stats["entrapment_ratio"]) is not None:
        parts.append(f"{stats['entrapment_peptides']:,} entrapment (r = {r:.3f})")
    if ratio is not None:
        parts.append(
            f"{stats['decoy_peptides']:,} {database.kind} decoy (ratio {ratio:.3f}, overlap "
            f"{stats['overlap']:.2%})"
        )
    how = "" if stats["counted_share"] == 1 else ", estimated from a sample"
    notes.info("database-peptides", f"Distinct searchable peptides{how}: {', '.join(parts)}.")
    if ratio is not None and not ratios_agree(ratio, 1):
        effect = "overstated" if ratio > 1 else "understated"
        notes.warn(
            "decoy-ratio",
            f"The {database.kind} decoys give {ratio:.2f} times as many distinct peptides as the "
            f"targets. Unless that is allowed for, the FDR is {effect}.",
            f"Use one peptide-reversed decoy per target, or declare a decoy ratio of {ratio:.2f}.",
        )
