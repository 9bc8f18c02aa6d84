"""The public parts keep their ports and their bits. A row that no longer holds is a broken promise.

Processor and Combination are left out: together they give a core's bins, and the rest is opaque.
"""

import hashlib
from dataclasses import astuple, is_dataclass

import numpy as np
import pytest
from amaranth import Value

from parafft import parts


def words(bits, *shape, seed=b"x"):
    """Signed words over their whole range. A hash keeps them the same."""
    octets = hashlib.shake_128(seed).digest(8 * int(np.prod(shape)))
    return np.frombuffer(octets, "<i8").reshape(shape) >> 64 - bits


def pairs(bits, *shape, seed=b"x"):
    return words(bits, *shape, 2, seed=seed).astype(float).view(complex)[..., 0]


def operands(radix, *w_shape):
    return pairs(16, 64, radix), pairs(16, 64, *w_shape, seed=b"w")


def powers(*shape):
    return words(32, *shape) + 2**31 >> np.arange(shape[-1]) % 33


#: A part with its arguments, what its model gets, and the digest.
ROWS = [
    ("Bpe", {"radix": 4}, operands(4, 4), "2adc13bc68b3"),
    ("Bpe", {"radix": 6, "decimation": "dit"}, operands(6, 5), "d0ed540bcc5f"),
    ("Butterfly", {"radix": 8}, operands(8, 7), "75b5a1fde8ea"),
    ("Butterfly", {"radix": 3, "decimation": "dit"}, operands(3, 2), "2f10c2390ee2"),
    ("Butterfly", {"radix": 3, "form": "bpe"}, operands(3, 3, 3), "6f796e114d30"),
    ("AddressGenerator", {"size": 27, "radix": 3}, (), "f9ff7130375d"),
    ("AddressGenerator", {"size": 16, "radix": 4, "decimation": "dit"}, (), "00022d71ba5e"),
    ("CoefficientMemory", {"size": 60}, [np.arange(60)[:, None]], "d0ec284b0f96"),
    ("Overlap", {"size": 12, "hop": 5}, [pairs(16, 64)], "23adb569b758"),
    ("Window", {"size": 64, "window": "hann"}, [pairs(16, 4, 64)], "eaecfa27ef48"),
    (
        "Window",
        {"size": 30, "window": "kaiser:5", "real": True},
        [words(16, 4, 30)],
        "268cc1eaf24b",
    ),
    ("FilterBank", {"size": 16, "taps": 4, "window": "hamming"}, [pairs(16, 256)], "201b8ff6b2d0"),
    ("RealSplit", {"size": 64}, [pairs(16, 4, 32)], "c3d0824dc211"),
    ("RealSplit", {"size": 24, "direction": "inverse"}, [pairs(16, 4, 12)], "98c1cfd9744b"),
    ("Power", {"real": True, "size": 32}, [pairs(16, 4, 16)], "29ca34595358"),
    ("Accumulator", {"size": 16, "frames": 3}, [powers(7, 16)], "1142aaf08bde"),
    ("Decibels", {}, [powers(1024)], "63dd93b6d019"),
]


def digest(part, inputs):
    ports = [(path, len(Value.cast(port))) for path, _, port in part.signature.flatten(part)]
    results = part.model(*inputs)
    arrays = astuple(results) if is_dataclass(results) else [results]
    octets = (np.stack([np.real(a), np.imag(a)]).astype("<i8").tobytes() for a in arrays)
    return hashlib.sha256(repr(sorted(ports)).encode() + b"".join(octets)).hexdigest()[:12]


@pytest.mark.parametrize(
    ("kind", "arguments", "inputs", "released"), ROWS, ids=[r[0] for r in ROWS]
)
def test_the_same_arguments_give_the_same_part(kind, arguments, inputs, released):
    assert digest(getattr(parts, kind)(**arguments), inputs) == released


def test_no_public_part_is_left_out():
    assert {kind for kind, *_ in ROWS} | {"Processor", "Combination"} == set(parts.__all__)
