"""What a calibration searches: a sample of the spectra, and the databases."""

from pathlib import Path

from decoyflow.calibration.known import check_databases, read_proteins
from decoyflow.calibration.searching import draw_spectra
from decoyflow.database.fasta import write_fasta
from decoyflow.database.random_db import write_random_database
from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths


def sample(job: Job, notes: Notes) -> None:
    runs = dict(zip(job.params.runs, paths(job.input.spectra), strict=True))
    draw_spectra(runs, job.params.spectra, job.params.seed, notes).write(Path(job.output.spectra))


def random_database(job: Job, notes: Notes) -> Facts:
    task, exclude = job.params.database, paths(job.input.exclude)
    built = write_random_database(
        Path(job.output.fasta),
        task["residues"],
        exclude=exclude,
        min_length=task["min_length"],
        seed=task["seed"],
        notes=notes,
    )
    return {
        "residues": built["residues_kept"],
        "replicate": task["replicate"],
        "databases": [built],
        "inputs": [describe_input(path) for path in exclude],
    }


def real_database(job: Job, notes: Notes) -> Facts:
    task = job.params.database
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
