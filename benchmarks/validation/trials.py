"""The list of trials, and their results on disk."""

import json
import logging
import time
from functools import partial

from benchmarks.validation import searched, simulated
from decoyflow.config.database import DECOY_KINDS
from decoyflow.config.settings import Settings
from decoyflow.io.files import atomic
from decoyflow.io.names import slug

DEFAULT_KIND = Settings().decoys[0]
_ALBUMIN_ENGINES = ("sage", "comet")
_REAL_SEEDS = 5


def plan(data, *, seeds, rigs, searches):
    """(part, name, seed) -> the function that makes the trial."""
    trials = {("real", name, 1): partial(searched.pin, data, name) for name in searched.PINS}
    for engine in _ALBUMIN_ENGINES:
        trials["albumin", engine, 1] = partial(searched.albumin, data, DEFAULT_KIND, engine)
    for kind in DECOY_KINDS:
        trials["pyrococcus", kind, 1] = partial(searched.pyrococcus, data, kind)
    for seed in range(2, _REAL_SEEDS + 1):
        trials["reseeded", DEFAULT_KIND, seed] = partial(
            searched.pyrococcus, data, DEFAULT_KIND, seed
        )
    for seed in range(1, max(seeds, rigs, searches) + 1):
        for name, (_, knobs) in simulated.SCENARIOS.items() if seed <= seeds else ():
            trials["honest", name, seed] = partial(simulated.honest, knobs, seed)
        for name, (_, knobs) in simulated.RIGGED.items() if seed <= rigs else ():
            trials["rigged", name, seed] = partial(simulated.through_command, knobs, seed)
        for kind in DECOY_KINDS if seed <= searches else ():
            trials["redundant", kind, seed] = partial(searched.redundant, kind, seed)
    return trials


def measure(trials, folder, *, resume):
    """Each trial's result, with its part, name and seed. With `resume`, stored ones are kept."""
    logging.getLogger("decoyflow").addHandler(logging.NullHandler())
    for (part, name, seed), make in trials.items():
        path = folder / part / f"{slug(name)}.{seed}.json"
        if not (resume and path.exists()):
            start = time.process_time()
            result = make() | {"seconds": time.process_time() - start}
            with atomic(path) as partial_file:
                partial_file.write_text(json.dumps(result), encoding="utf-8")
            print(f"{part}, {name}, seed {seed}: {result['seconds']:.1f} CPU s", flush=True)
        yield json.loads(path.read_text("utf-8")) | {"part": part, "name": name, "seed": seed}
