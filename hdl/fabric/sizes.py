"""Counting in frames whose size is set at run time. See `Part` for the port `doubled`."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay

from .counter import Counter, count_of


class SizedCounter(Part):
    """A `Counter` of one digit, whose radix is `beats` or up to `doublings` times half of that.

    The radix is 2 at least, and changes only at a count of 0.
    """

    def __init__(self, beats: int, doublings: int) -> None:
        self.radices, self.luts = (beats,), 2 * beats.bit_length()
        count = {"digits": [Out(range(beats))], "last": Out(1)}
        super().__init__({"step": In(1), **count, **size_port(doublings)})

    def elaborate(self, platform: object) -> Module:
        m, count = Module(), Signal.like(self.digits[0], name="count")
        m.d.comb += self.digits[0].eq(count)
        with m.If(self.step):
            m.d.sync += count.eq(Mux(self.last, 0, count + 1))
            m.d.sync += self.last.eq(nearly_last(count, self.doubled))
        return m


def frame_counter(beats: int, doublings: int) -> Counter | SizedCounter:
    """The counter of a frame's beats, whether or not its size can change."""
    return SizedCounter(beats, doublings) if doublings else Counter(beats)


def size_mask(bits: int, doubled: Value) -> Value:
    """The largest count in a frame, for a counter that has so many bits at the largest size."""
    return Cat(Const(-1, bits - len(doubled)), doubled)


def nearly_last(count: Value, doubled: Value) -> Value:
    """Whether one more step takes the count to its largest."""
    return (count | ~size_mask(len(count), doubled))[1:].all() & ~count[0]


def by_size(m: Module, doubled: Value, values: Sequence[int]) -> Value:
    """One of the `values`, of which the first is for the least size, a cycle later."""
    chosen: Value = Const(values[0])
    for flag, value in zip(doubled, values[1:], strict=True):
        chosen = Mux(flag, value, chosen)
    return delay(m, chosen)


def halvings(m: Module, doubled: Value) -> Value:
    """How often the largest size is halved, a cycle later."""
    return delay(m, count_of(~doubled[::-1]))
