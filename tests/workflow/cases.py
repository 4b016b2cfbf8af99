"""What happens to a results folder between two runs."""

import json
import os
import shutil

from decoyflow.provenance.lock import LOCK
from decoyflow.results.ledger import TABLES


def tables(out):
    return {name: (out / name).read_bytes() for name in TABLES}


def copy_anew(out, copy, chance):
    """As `cp -r` does: the times follow the order of copying."""
    shutil.copytree(out, copy, symlinks=True)
    for path in copy.rglob("*"):
        os.utime(path, (0, copy.stat().st_ctime - chance.uniform(0, 1)), follow_symlinks=False)
    return copy


def lock_without_report(out):
    """The folder's lock, changed so that reproducing it does not draw the figures again."""
    content = json.loads((out / LOCK).read_bytes())
    content["settings"]["report"] = False
    (out / LOCK).write_text(json.dumps(content))
    return out / LOCK
