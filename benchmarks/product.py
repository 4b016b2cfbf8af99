"""The product's own analysis of PSM tables, so that no benchmark builds one of its own."""

import pandas as pd

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.database import DatabaseSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.database.build import build_database
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.notes import Notes
from decoyflow.pipeline import estimate
from decoyflow.scoring.parts import Part


def database_of(fasta, search, *, kind="peptide-reversed", seed=1, **entrapment):
    options = {"kind": kind, "settings": DatabaseSettings(), "seed": seed, **entrapment}
    fastas = fasta if isinstance(fasta, list) else [fasta]
    return build_database(fastas, digestion=search.digestion, notes=Notes(quiet=True), **options)


def variants(*tables, database=None, search=None, **settings):
    """The headline first. `search` says that we searched `database`. No comparison by default."""
    part = Part({table.origin.engine: table for table in tables})
    experiment = Experiment(
        AnalysisSettings(**{"compare": False} | settings),
        sorted(part.tables),
        databases={DEFAULT_SET: database} if database else {},
        search=search,
    )
    return estimate([part], experiment, Notes(quiet=True))


def headline(*tables, **options):
    return next(variants(*tables, **options)).outcome


def peptides_of(outcome, rows):
    return outcome.matches.forms["peptide"].array.take(outcome.matches.column("form", rows))


def table_rows(table, outcome, rows):
    """Where the outcome's matches `rows` stand in `table`, and so in a simulation's truth."""
    matches = outcome.matches
    own = matches.rows.take(rows).assign(
        run=matches.runs["run"].array.take(matches.column("run", rows)),
        peptide=peptides_of(outcome, rows),
    )
    keys = ["run", "spectrum", "charge", "peptide", "score"]
    known = table.frame[keys].drop_duplicates().reset_index()
    return pd.merge(own[keys], known, "left", keys)["index"].to_numpy(int)


def accepted_rows(table, level, **options):
    """The rows of `table` that the headline accepts as "psms" or "peptides"."""
    outcome = headline(table, **options)
    estimates = outcome.levels[level]
    return table_rows(table, outcome, estimates.rows[outcome.accepted(estimates)])
