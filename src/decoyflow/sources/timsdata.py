"""The few calls that we make to Bruker's own library, which alone applies the full calibration."""

import ctypes
import os
from collections.abc import Sequence
from ctypes import POINTER, c_char_p, c_double, c_float, c_int64, c_uint32, c_uint64, c_void_p
from pathlib import Path

from decoyflow.io.errors import InputError

DAMAGED = "The folder may be damaged or incomplete: copy it again."

_RECEIVER = ctypes.CFUNCTYPE(None, c_int64, c_uint32, c_void_p, c_void_p, c_void_p)
_NUMBER = POINTER(c_double)
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "tims_open": (c_uint64, [c_char_p, c_uint32]),
    "tims_close": (None, [c_uint64]),
    "tims_set_num_threads": (None, [c_uint32]),
    "tims_get_last_error_string": (c_uint32, [c_char_p, c_uint32]),
    "tims_scannum_to_oneoverk0": (c_uint32, [c_uint64, c_int64, _NUMBER, _NUMBER, c_uint32]),
    "tims_read_pasef_msms_v2": (c_uint32, [c_uint64, c_void_p, c_uint32, _RECEIVER, c_void_p]),
}


class Analysis:
    """An open .d folder, calibrated as it was acquired, as its table of precursors is."""

    def __init__(self, folder: Path) -> None:
        from opentims_bruker_bridge import get_appropriate_so_path

        self._folder = folder
        self._library = ctypes.CDLL(get_appropriate_so_path())
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        self._library.tims_set_num_threads(1)
        self._handle = self._checked(self._library.tims_open(os.fsencode(folder), 0))

    def close(self) -> None:
        self._library.tims_close(self._handle)

    def mobility(self, frame: int, scan: float) -> float:
        """1/K0, in Vs/cm²."""
        found = c_double()
        convert = self._library.tims_scannum_to_oneoverk0
        self._checked(convert(self._handle, frame, c_double(scan), found, 1))
        return found.value

    def fragments(self, precursors: Sequence[int]) -> dict[int, tuple[bytes, bytes]]:
        """Each one's centroids, summed over its frames: m/z as doubles, intensities as floats."""
        found = {}

        def receive(precursor: int, count: int, mz: int, intensity: int, _: int) -> None:
            if count:
                found[precursor] = (
                    ctypes.string_at(mz, count * ctypes.sizeof(c_double)),
                    ctypes.string_at(intensity, count * ctypes.sizeof(c_float)),
                )

        ids = (c_int64 * len(precursors))(*precursors)
        read = self._library.tims_read_pasef_msms_v2
        self._checked(read(self._handle, ids, len(ids), _RECEIVER(receive), None))
        return found

    def _checked(self, result: int) -> int:
        if not result:
            said = ctypes.create_string_buffer(1000)
            self._library.tims_get_last_error_string(said, len(said))
            cause = f"Bruker's library cannot read it ({said.value.decode(errors='replace')})"
            raise InputError(self._folder, cause, DAMAGED)
        return result
