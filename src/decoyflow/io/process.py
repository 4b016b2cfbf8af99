"""Settings of the interpreter for a process of our own. A user's Python is left as it is."""

import atexit
import gc
import os


def tune() -> None:
    """To be called before the heavy imports."""
    # The matrices are small: more threads cost time, and could change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # To look for them, pydantic reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and little garbage, and none needs collecting at the end.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
