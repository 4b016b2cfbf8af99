"""Convert one Thermo raw file to mzML."""

from pathlib import Path

from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.sources import thermo


def run(job: Job, notes: Notes) -> Facts:
    (raw,), mzml = paths(job.input.raw), Path(job.output.file)
    converter = thermo.find_converter(job.params.program)
    thermo.convert(converter, raw, mzml)
    return {
        "file": describe_input(mzml) | {"source": {"kind": "converted", "name": raw.name}},
        "inputs": [describe_input(raw) | {"converted": True}],
        "programs": [[thermo.NAME, thermo.version(converter)]],
    }
