"""Searching runs with any engine: stored spectra and a database in, one PSM table per run out."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import MIN_PEAKS, SearchSettings
from decoyflow.database.drawn import as_twins
from decoyflow.database.model import DECOY_PREFIX, Database
from decoyflow.engines.shared import candidates, extra
from decoyflow.engines.shared.base import PEPTIDE_COLUMNS, TWIN, Engine, Searcher, Task
from decoyflow.engines.shared.cuts import follows_digestion
from decoyflow.engines.shared.entries import (
    Clipper,
    Protein,
    Shard,
    ShardWriter,
    interleaved,
    site_densities,
    streamed,
)
from decoyflow.engines.shared.finish import DELTA, finish
from decoyflow.engines.shared.queries import Queries, make_queries
from decoyflow.engines.shared.size import LONGEST, Forms
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes, log
from decoyflow.spectra.ions import describe_ions
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.resolved import resolved

_ANY_SIZE = 10**12  # residues: asks an engine for the most memory that it would take
_NO_MATCHES = {"query": "int64", **PEPTIDE_COLUMNS, "score": "float64"}


@dataclass
class _Run:
    """A run on its way. Its matches wait on disk, so that a batch needs one run's memory."""

    name: str
    spectra: Path
    search: SearchSettings  # as resolved for it
    stem: Path
    reported: int = 0
    removed: Counter[str] = field(default_factory=Counter)

    def stored(self, part: int) -> Path:
        return self.stem.with_suffix(f".{part}.parquet")


def search_runs(
    engine: Engine,
    runs: Mapping[str, Path],
    database: Database | Path,
    search: SearchSettings,
    *,
    separate: bool = False,
    decoys: int = 1,
    seed: int = 1,
    threads: int,
    memory_mb: int | None = None,
    workdir: Path,
    notes: Notes,
) -> Iterator[tuple[str, PsmTable]]:
    """Each run's name and table, in the order of `runs`.

    `database` may be the path of a FASTA file of any size; all its proteins are targets. With
    `separate`, a spectrum keeps its best targets and its best decoys. With `decoys` above 1, the
    engine draws that many for each peptide of a database that has none. Scratch files lie in a new
    folder inside `workdir`, which is removed at the end.
    """
    version, given = engine.version(), extra.described(engine.options.extra)
    settings = {name: resolved(search, spectra) for name, spectra in runs.items()}
    for own in dict.fromkeys(settings.values()):
        if own.ions != search.ions:
            notes.info("ions-from-spectra", describe_ions(own.ions))
        engine.check(own, notes)
        engine.check_version(own)
    if engine.held_to_settings:
        _check_size(database, search)
    if decoys > 1 and not engine.draws_decoys:
        engine.refuse("several decoys for each target (decoys_per_target)")
    parts = _parts(database, separate)
    residues = _ANY_SIZE
    if isinstance(database, Database):
        residues = int(database.proteins["sequence"].str.len().sum())
    memory_mb = memory_mb or engine.memory_mb(residues, search)
    workdir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="search-", dir=workdir.absolute()) as scratch:
        folder = Path(scratch)
        batch = [
            _Run(name, runs[name], settings[name], folder / f"run{number}")
            for number, name in enumerate(runs)
        ]
        clip = Clipper(search, None if isinstance(database, Path) else database.proteins)
        task = Task(search, Path(), folder, threads, memory_mb, notes, decoys, seed)
        task = replace(task, clips_other_residues=clip.clips_other_residues)
        for part, proteins in enumerate(parts):
            _search_part(engine, task, proteins, clip, part, batch)
        name, tag = _name_and_tag(database)
        tag = DECOY_PREFIX if decoys > 1 else tag
        for run in batch:
            table = _table(engine, run, len(parts), run.search, notes)
            origin = replace(table.origin, engine=engine.name, version=version, delta=DELTA)
            origin = replace(origin, database=name, decoy_tag=tag, separate=separate, extra=given)
            yield run.name, PsmTable(table.frame, replace(origin, decoys_per_target=decoys))


def _check_size(database: Database | Path, search: SearchSettings) -> None:
    forms, length = Forms(search), min(search.max_length, LONGEST)
    if isinstance(database, Path):
        forms.check_database({forms.typical_density: database.stat().st_size / length}, length)
    else:
        densities = site_densities(database.proteins["sequence"], forms.modifiable, length)
        forms.check_database(densities, length)


def _parts(database: Database | Path, separate: bool) -> list[Iterator[Protein]]:
    if not separate:
        return [
            streamed(database) if isinstance(database, Path) else interleaved(database.proteins)
        ]
    if isinstance(database, Path) or not database.proteins["is_decoy"].any():
        raise DecoyflowError(
            "Separate searches need decoys, and the database has none. Choose a kind of decoys."
        )
    is_decoy = database.proteins["is_decoy"]
    return [interleaved(database.proteins[rows]) for rows in (~is_decoy, is_decoy)]


def _name_and_tag(database: Database | Path) -> tuple[str, str]:
    """The names of the FASTA files, and the decoy tag."""
    if isinstance(database, Path):
        return database.name, ""
    proteins = database.proteins
    tag = database.stats.get("decoy_tag", DECOY_PREFIX)
    sources = proteins["source"][~proteins["is_decoy"]].unique()
    return ", ".join(sources), tag if database.kind else ""


def _queries(engine: Engine, run: _Run, search: SearchSettings) -> Queries:
    return make_queries(Spectra.read(run.spectra), search.charges, engine.max_charge)


def _search_part(
    engine: Engine,
    task: Task,
    proteins: Iterator[Protein],
    clip: Clipper,
    part: int,
    batch: list[_Run],
) -> None:
    """Search every run against one shard after another, so that each is indexed once."""
    largest = max((run.search for run in batch), key=lambda s: len(s.ions), default=task.search)
    writer = ShardWriter(proteins, engine.shard_residues(task.memory_mb, largest), clip)
    if writer.done:
        raise DecoyflowError("The database holds no residues to search. Check the FASTA file.")
    shards = 0
    while not writer.done:
        shards += 1
        with tempfile.TemporaryDirectory(prefix="shard-", dir=task.folder) as scratch:
            fasta = Path(scratch) / "proteins.fasta"
            shard = writer.write(fasta)
            if task.decoys > 1 and not shard.last:  # twins must differ from those of other shards
                raise DecoyflowError(
                    f"With several decoys for each target the database must be searched whole, and "
                    f"it needs over {task.memory_mb:,} MB. Raise engine_options.{engine.name}."
                    "memory_mb, narrow the search, or give --decoys-per-target 1."
                )
            where = "" if shard.last and shards == 1 else f" against shard {shards}"
            searcher = None
            for search in sorted({run.search for run in batch}, key=lambda s: (s.ions, str(s))):
                own = replace(task, search=search, fasta=fasta, folder=fasta.parent)
                # Apart, or two indexes would be in memory at once.
                searcher = searcher and engine.retuned(searcher, own)
                searcher = searcher or engine.open(own)
                for run in (run for run in batch if run.search == search):
                    log.info("%s: searching %s%s", engine.name, run.name, where)
                    _search_shard(engine, searcher, shard, run, run.stored(part), search)
            del searcher
    if shards > 1:
        task.notes.info(
            "search-sharded",
            f"{engine.name} searched the database in {shards} shards to stay within "
            f"{task.memory_mb:,} MB. Features that depend on the shard are left out.",
        )


def _search_shard(
    engine: Engine, searcher: Searcher, shard: Shard, run: _Run, store: Path, search: SearchSettings
) -> None:
    queries = _queries(engine, run, search)
    try:
        table = searcher(queries)
    except DecoyflowError as error:
        raise DecoyflowError(f"Run {run.name}: {error}") from error
    frame = table.frame if "query" in table.frame else pd.DataFrame(columns=list(_NO_MATCHES))
    frame = frame.astype(_NO_MATCHES)
    try:
        proteins, is_decoy = shard.translate(frame["proteins"])
    except KeyError as error:
        raise DecoyflowError(
            f"Run {run.name}: {engine.name} reports the protein {error}, which is not in the FASTA "
            "that it was given. Make it search {fasta}, and turn off its own decoys."
        ) from None
    if TWIN in frame:
        twin = frame.pop(TWIN)
        proteins, is_decoy = as_twins(proteins, twin), twin.to_numpy() > 0
    run.reported += len(frame)
    named, frame = frame, frame.assign(proteins=proteins, is_decoy=is_decoy)
    if engine.cuts_elsewhere:
        frame = frame[follows_digestion(named, shard, search)]
        run.removed["cut against the enzyme's rule or with a misplaced terminus"] += len(
            named
        ) - len(frame)
    frame = candidates.add_peptide_columns(frame, queries, search)
    frame = candidates.within_settings(frame, search, engine.held_to_settings, run.removed)
    if store.exists():
        frame = candidates.merge_shards(PsmTable.read(store).frame, frame)
    frame = candidates.pool_proteins(frame)
    kept = candidates.best(frame, "query", search.matches_per_spectrum + engine.spare_matches)
    table.with_frame(kept).write(store)


def _table(engine: Engine, run: _Run, parts: int, search: SearchSettings, notes: Notes) -> PsmTable:
    queries = _queries(engine, run, search)
    tables = [PsmTable.read(run.stored(part)) for part in range(parts)]
    tables = [table for table in tables if len(table.frame)] or tables[:1]
    found = pd.concat([table.frame for table in tables], keys=range(len(tables)))
    scores = engine.final_scores(found, search) if len(found) else None
    frames = [
        finish(
            table.frame if scores is None else table.frame.assign(score=scores.loc[part]),
            queries,
            run.name,
            search.matches_per_spectrum,
        )
        for part, table in enumerate(tables)
    ]
    # A feature that only the targets' or only the decoys' search has would give the label away.
    frame = pd.concat(frames, join="inner", ignore_index=True)
    _note_losses(engine, run, queries, len(frame), notes)
    return PsmTable(frame, tables[0].origin)


def _note_losses(engine: Engine, run: _Run, queries: Queries, rows: int, notes: Notes) -> None:
    spectra = len(queries.spectra)
    if skipped := spectra - len(set(queries.row.tolist())):
        notes.info(
            "spectra-not-searched",
            f"{run.name}: {skipped:,} of {spectra:,} spectra have under {MIN_PEAKS} peaks or a "
            f"charge above {engine.max_charge}, and {engine.name} did not search them.",
        )
    if removed := run.removed.total():
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in (+run.removed).items())
        message = (
            f"{run.name}: {removed:,} of {engine.name}'s {run.reported:,} matches lay outside the "
            f"search settings and were removed, targets and decoys alike: {reasons}."
        )
        if removed > run.reported / 2:
            notes.warn("matches-removed", message, "Another engine may suit these settings better.")
        else:
            notes.info("matches-removed", message)
    if not rows:
        notes.warn(
            "no-matches",
            f"{run.name}: {engine.name} matched none of its {spectra:,} spectra.",
            "Unless the run is a blank, check the FASTA, the tolerances and the modifications.",
        )
