"""Build a database of real proteins, for a calibration's second check."""

from pathlib import Path

from decoyflow.calibration.known import check_databases, read_proteins
from decoyflow.database.fasta import write_fasta
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.plan import tasks


def run(job: Job, notes: Notes) -> Facts:
    task: tasks.CheckBuild = job.params.database
    everything, without_homologs = check_databases(
        read_proteins(paths(job.input.exclude), notes),
        read_proteins(paths(job.input.background), notes),
        next(iter(paths(job.input.homologs)), None),
        task["homolog_kmer"],
        notes,
    )
    proteins = everything if task["keep_homologs"] else without_homologs
    write_fasta(Path(job.output.fasta), proteins)
    return {"residues": int(proteins["sequence"].str.len().sum()), "replicate": 1}
