"""Copies of a control signal, from registers that synthesis does not merge."""

from typing import Any

from amaranth import Module, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, kept_register

#: The copies of a control signal that one register drives, where there is time for a tree.
FAN_OUT = 4


class Replica(Part):
    """`o` is `i` a cycle later, with no reset.

    Synthesis merges registers that have the same input. It leaves these alone, so that each copy
    of a control signal can sit beside the lane that it drives.
    """

    latency = 1

    def __init__(self, shape: ShapeLike) -> None:
        super().__init__({"i": In(shape), "o": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += Value.cast(self.o).eq(kept_register(m, Value.cast(self.i)))
        return m


def fan_out(m: Module, value: Any, count: int, cycles: int, *, relay: int = 1) -> list[Any]:
    """`count` copies of `value`, `cycles` later, from a tree of registers that stay apart.

    Copies with a common branch are evenly far apart in the list: lanes that are so meet first in
    the combination, and lie side by side. With `relay=0`, one register drives them all.
    """
    if not cycles or not len(Value.cast(value)):
        return [value] * count
    if count == 1 or not relay:
        return [delay(m, value, cycles)] * count
    sources = fan_out(m, value, -(-count // FAN_OUT), cycles - 1)
    return [replicated(m, sources[n % len(sources)]) for n in range(count)]


def fan_out_cycles(count: int, relay: int = 1) -> int:
    """The cycles that `fan_out` should have to reach so many places."""
    return 1 if count <= FAN_OUT else 1 + relay


def replicated(m: Module, value: Any) -> Any:
    """`value` a cycle later, from a register of its own."""
    replica = Replica(value.shape())
    m.submodules += replica
    m.d.comb += replica.i.eq(value)
    return replica.o
