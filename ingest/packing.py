"""Waveform samples as bytes. This is part of the stored format.

A header of form (u8), decimal places (i8) and step (u32), little-endian, is followed by one 32-bit word a sample,
written as four planes of bytes: the low three raw, the highest as a Zstandard frame unless that is no shorter.
Form 0 has no places or step, and its words are float32. In form 1 they are zigzag integers n, and the sample is
n × step / 10^places. Form 1 is exact for decimal text of up to nine digits; longer values keep float32's 24 bits.
"""

import math
import struct
import threading

import numpy as np
import zstandard

_FLOAT = b"\0"
_DECIMAL_HEADER = struct.Struct("<BbI")


class _Codecs(threading.local):
    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codecs = _Codecs()


def pack(values: np.ndarray) -> bytes:
    header, words = _as_decimals(values) or (_FLOAT, values.astype("<f4"))
    raw = words.tobytes()
    return b"".join((header, raw[0::4], raw[1::4], raw[2::4], min(raw[3::4], _codecs.compress(raw[3::4]), key=len)))


def unpack(data: bytes, count: int) -> np.ndarray:
    first = 1 if data[:1] == _FLOAT else _DECIMAL_HEADER.size
    low, high = data[first : first + 3 * count], data[first + 3 * count :]
    planes = np.frombuffer(low + (high if len(high) == count else _codecs.decompress(high)), np.uint8)
    words = planes.reshape(4, count).T.copy().view("<u4").ravel()
    if first == 1:
        return words.view("<f4").astype(float)
    _, places, step = _DECIMAL_HEADER.unpack_from(data)
    return ((words >> 1).astype(np.int64) ^ -(words & 1).astype(np.int64)) * step / 10.0**places


def _as_decimals(values: np.ndarray) -> tuple[bytes, np.ndarray] | None:
    probe = float(values[0])
    if float(f"{probe:.10g}") != probe:  # the quick way out for most computed values
        return None
    peak = float(np.abs(values).max())
    if not 1e-12 < peak < 2**31 - 1:
        return None
    places = math.floor(math.log10((2**31 - 1) / peak))
    scaled = np.rint(values * 10.0**places)
    if not (scaled / 10.0**places == values).all():
        return None
    whole = scaled.astype(np.int64)
    step = int(np.gcd.reduce(whole))
    whole //= step
    return _DECIMAL_HEADER.pack(1, places, step), ((whole << 1) ^ (whole >> 63)).astype("<u4")
