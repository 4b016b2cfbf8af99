"""Convert one Thermo raw file or Bruker folder to mzML."""

from pathlib import Path

from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.sources import conversion


def run(job: Job, notes: Notes) -> Facts:
    (raw,), mzml = paths(job.input.raw), Path(job.output.file)
    converter = conversion.find_converter(job.params.vendor, job.params.program)
    conversion.convert(converter, raw, mzml)
    return {
        "file": describe_input(mzml) | {"source": {"kind": "converted", "name": raw.name}},
        "inputs": [describe_input(raw) | {"converted": True}],
        "programs": [[converter.name, converter.version()]],
    }
