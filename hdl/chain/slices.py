"""Cutting wide words into slices, so that a memory takes one narrow RAM and several cycles."""

from amaranth import Cat, Const, Value
from amaranth.utils import ceil_log2

#: The most bits in a slice: the width of one SPRAM of an iCE40.
SLICE_WIDTH = 16


def slice_count(width: int, words: int = 1) -> int:
    """The slices of each of so many `words` that lie side by side in one RAM.

    It is a power of two, so that the number of a slice is just the low bits of an address.
    """
    return 1 << ceil_log2(-(-width // max(1, SLICE_WIDTH // words)))


def slices_of(word: Value, count: int) -> list[Value]:
    """So many equal slices, the lowest first. The word is filled up with zeros."""
    width = -(-len(word) // count)
    filled = Cat(word, Const(0, count * width - len(word)))
    return [filled[n * width :][:width] for n in range(count)]
