"""A register that stays apart from its twins."""

from amaranth import Module, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from .part import Part
from .vendor import as_target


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
        m.d.comb += Value.cast(self.o).eq(as_target(platform).kept_register(m, Value.cast(self.i)))
        return m
