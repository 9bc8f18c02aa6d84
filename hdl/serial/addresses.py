"""Where a frame lies in the serial engine's memory.

An address is a position, and below it one bit that chooses the real or the imaginary part. Sample
`n` of the largest frame starts at position `n`, and bin `k` ends at `k` with its bits reversed.

A smaller frame is spread out: it leaves out the lowest bits of the position, which stay 1. Its
passes are then the first passes of the largest frame, with the same strides and twiddles.
"""

from amaranth import Const, Value
from amaranth.lib import data

from parafft.hdl.base.part import Part
from parafft.hdl.fabric.sizes import size_mask


def write_layout(points: int, width: int) -> data.StructLayout:
    """One write to a memory of so many samples, whose parts have `width` bits."""
    return data.StructLayout({"enable": 1, "address": range(2 * points), "word": width})


def unused_bits(part: Part, bits: int) -> Value:
    """A mask of the bits of a position that frames leave out, at the size that `part` is told."""
    if "doubled" not in part.signature.members:
        return Const(0, bits)
    return ~size_mask(bits, part.doubled)[::-1]


def oriented(value: Value, *, backwards: bool) -> Value:
    """From a position to a counter that counts its highest bit fastest, or back, if `backwards`."""
    return value[::-1] if backwards else value
