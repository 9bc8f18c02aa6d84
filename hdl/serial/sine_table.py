"""A quarter of a sine wave, from which the serial engine takes all its twiddles."""

import numpy as np
from amaranth import Cat, Module, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.counter import at_most
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.ir.roots import roots


class SineTable(Part):
    """`value` is `-sin(2π·angle/order)`, or with `cosine` high `-cos`, `latency` cycles later.

    The angle lies in the first quadrant, and `value` has `fraction` fraction bits.

    The values are negated because -1 takes a bit less than +1. The ROM holds only their fraction
    bits, and those of -1 are those of 0. So the address of a right angle may wrap to 0, and the ROM
    is a power of two deep.
    """

    def __init__(self, order: int, fraction: int, depths: Pipelining) -> None:
        _, values = roots(order, np.arange(order // 4), fraction)
        #: The last angle whose sine rounds to 0.
        self._zeros = int(np.sum(values == 0)) - 1
        self._rom = self.add("rom", Rom(fraction, values.tolist(), latency=depths.ram))
        self.latency = 1 + self._rom.latency
        self.luts = 2 * order.bit_length()
        ports = {"angle": In(range(order // 4)), "cosine": In(1)}
        super().__init__({**ports, "value": Out(signed(fraction + 1))})

    def elaborate(self, platform: object) -> Module:
        m, rom = self.module(), self._rom
        # The cosine is the sine of a right angle less the angle, which is `~angle + 1`.
        angle = delay(m, (self.angle ^ self.cosine.replicate(len(self.angle))) + self.cosine)
        negative = delay(m, ~at_most(angle, self._zeros), rom.latency)
        m.d.comb += [rom.address.eq(angle), self.value.eq(Cat(rom.data, negative))]
        return m
