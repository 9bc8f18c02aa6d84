"""The symmetries of the circle, by which a table of roots of unity gets shorter.

Mirror `n` takes exponent `e` to `order/n - e` if that is less. Mirror 1 conjugates a root, mirror 2
negates its real part, and mirror 4 swaps the magnitudes of its parts. All three leave an eighth.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import sample
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.vendor import Target

from .rotators import coefficient_words

CONJUGATE, OPPOSITE, SWAP = 1, 2, 4

#: For each mirror, whether it has moved the exponent.
Flags = Mapping[int, Value]


def useful_mirrors(root_set: RootSet) -> list[int]:
    """The mirrors that shorten the table of this set, in the order in which they apply."""
    order, every = root_set.order, (CONJUGATE, OPPOSITE, SWAP)
    return [n for n in every if order % n == 0 and 2 * n * root_set.largest > order]


def mirrored(exponent: Value, axis: int) -> tuple[Value, Value]:
    """The lesser of `exponent` and `axis - exponent`, and whether that is the second."""
    beyond = exponent > axis // 2
    return Mux(beyond, axis - exponent, exponent)[: (axis // 2).bit_length()], beyond


def all_mirrored(exponent: Value, order: int, mirrors: Sequence[int]) -> tuple[Value, Flags]:
    """The same for all `mirrors` at once, which takes one adder if `order` is a power of two.

    The highest bits then number the arcs of the circle, and every second arc runs backwards.
    """
    exponent = Cat(exponent, Const(0, order.bit_length()))
    arc_bit = {n: exact_log2(order // (2 * n)) for n in mirrors}
    flags = {n: exponent[bit] ^ exponent[bit + 1] for n, bit in arc_bit.items()}
    low, backwards = exponent[: arc_bit[mirrors[-1]]], exponent[arc_bit[mirrors[-1]]]
    # Negating inverts each bit above the lowest one that is set.
    flips = Cat(backwards & low[:n].any() for n in range(len(low)))
    return Cat(low ^ flips, backwards & ~low.any()), flags


def swapped(root: data.View, flags: Flags) -> data.View:
    """The first step from a word of an `Arc` back to the root that was asked for."""
    if SWAP not in flags:
        return root
    return root.shape()(Mux(flags[SWAP], Cat(root.im, root.re), root))


def with_signs(m: Module, target: Target, root: data.View, flags: Flags) -> data.View:
    """The second step."""
    re = target.negated(m, root.re, flags[OPPOSITE]) if OPPOSITE in flags else root.re
    im = target.negated(m, root.im, ~flags[CONJUGATE]) if CONJUGATE in flags else -root.im
    return root.shape()(Cat(re, im[: len(re)]))


class Arc(Part):
    """The ROM of the arc that the `mirrors` leave of a set's circle.

    `root` is the conjugate of `w_order**exponent`, so that no bit is spent on the sign of its
    imaginary part. It comes after the ROM's `latency`, and one cycle more if it is `registered`.
    """

    def __init__(
        self,
        root_set: RootSet,
        fraction: int,
        mirrors: Sequence[int],
        *,
        latency: int,
        registered: bool = False,
        lean: bool = False,
    ) -> None:
        last, shape = root_set.order // (2 * mirrors[-1]), sample(fraction + 2)
        words = coefficient_words(root_set, -np.arange(last + 1), fraction)
        # An arc often ends one word past a power of two. That word would double the ROM.
        self._corner = words.pop() if is_power_of_two(last) else None
        self._first, self._registered = words[0], registered
        stored, self._sources = _distinct_bits(words, shape.size)
        width = max(place for place, _ in self._sources) + 1
        self._rom = self.add("rom", Rom(width, stored, latency=latency, lean=lean))
        self.latency = latency + registered
        super().__init__({"exponent": In(range(last + 1)), "root": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m, rom = self.module(), self._rom
        m.d.comb += rom.address.eq(self.exponent)
        bits = [*rom.data, Const(0, 1)]
        word = Cat(~bits[place] if inverted else bits[place] for place, inverted in self._sources)
        if self._corner is not None:
            at_corner = delay(m, self.exponent[-1], rom.latency)
            if self._registered:  # The multiplexer maps to the flip-flops' set and reset pins.
                word = Mux(at_corner, self._corner, word)
            else:  # The ROM gives its first word then, and only the bits that differ take a gate.
                word ^= Mux(at_corner, self._corner ^ self._first, 0)
        m.d.comb += self.root.eq(delay(m, word, self._registered))
        return m


def _distinct_bits(words: Sequence[int], width: int) -> tuple[list[int], list[tuple[int, bool]]]:
    """The words without the bits that are constant, or that repeat or invert another.

    With them comes, for each bit of a whole word, its place in a short one and whether it is
    inverted there. Place -1 is always 0.
    """
    places = {(0,) * len(words): -1}
    sources = []
    for bit in range(width):
        inverted = words[0] >> bit & 1
        column = tuple(word >> bit & 1 ^ inverted for word in words)
        sources.append((places.setdefault(column, len(places) - 1), bool(inverted)))
    rows = zip(*places, strict=True)
    return [sum(bit << place for place, bit in enumerate(row[1:])) for row in rows], sources
