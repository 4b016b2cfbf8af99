"""The binary arrays inside mzML and mzXML. Damage of any kind raises ValueError."""

import binascii
import struct
import zlib

import numpy as np

from decoyflow.stats.arrays import Floats

MAX_ARRAY_BYTES = 64 * 2**20


def unpack(text: str | None, compressed: bool) -> bytes:
    """The bytes behind base64 text and, if `compressed`, zlib."""
    packed = binascii.a2b_base64(text or "")
    if not compressed or not packed:
        return packed
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(packed, MAX_ARRAY_BYTES)
    except zlib.error as error:
        raise ValueError("its zlib data are damaged") from error
    if stream.unconsumed_tail:
        raise ValueError(f"it unpacks to over the limit of {MAX_ARRAY_BYTES // 2**20} MB")
    if not stream.eof:
        raise ValueError("its zlib data are cut off")
    return content


def numpress_linear(data: bytes) -> Floats:
    """A scale, two whole values, then each value's departure from the line through the last two."""
    if len(data) not in (8, 12) and len(data) < 16:
        raise ValueError("its Numpress data are cut off")
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    if len(first) < 2:
        return first / _scale(data) if len(first) else np.empty(0)
    steps = np.cumsum([first[1] - first[0], *_half_byte_integers(data[16:])])
    return np.cumsum([first[0], *steps]) / _scale(data)


def numpress_integer(data: bytes) -> Floats:
    return np.array(_half_byte_integers(data), dtype=np.int64).astype(np.uint32).astype(float)


def numpress_logged(data: bytes) -> Floats:
    """A scale, then scale · ln(1 + value) in 16 bits each."""
    return np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data)) if data[8:] else np.empty(0)


def _scale(data: bytes) -> float:
    (scale,) = struct.unpack(">d", data[:8])
    if not scale > 0:
        raise ValueError("its Numpress scale is not positive")
    return float(scale)


def _half_byte_integers(data: bytes) -> list[int]:
    """Signed 32-bit integers: a count of leading 0s (or, past 8, fs), then the rest, low first."""
    digits = data.hex()
    values = []
    at = 0
    while at < len(digits):
        head = int(digits[at], 16)
        if head == 0 and at == len(digits) - 1:
            break  # padding
        fill = "0" * head if head <= 8 else "f" * (head - 8)
        end = at + 9 - len(fill)
        if end > len(digits):
            raise ValueError("its Numpress data are cut off")
        value = int(fill + digits[at + 1 : end][::-1], 16)
        values.append(value - 2**32 if value >= 2**31 else value)
        at = end
    return values
