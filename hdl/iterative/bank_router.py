"""From the addresses of a step's operands to those of the banks."""

from amaranth import Module
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.barrel_shifter import BarrelShifter
from parafft.hdl.ir.pipelining import Pipelining


class BankRouter(Part):
    """Hands the access `x[m]` of each operand to bank `m + skew`, in `y`, `latency` cycles later.

    An access is an `address` below `depth`, and whether it is `used`. A lone operand needs no
    shifter: every bank gets its address, and one of them uses it.
    """

    def __init__(self, depth: int, banks: int, operands: int, depths: Pipelining) -> None:
        access = data.StructLayout({"address": range(depth), "used": 1})
        self._shifter, self.latency = None, 0
        if operands > 1:
            self._shifter = self.add("shifter", BarrelShifter(access, banks, +1, depths=depths))
            self.latency = self._shifter.lead + self._shifter.latency
        x, y = (data.ArrayLayout(access, count) for count in (operands, banks))
        super().__init__({"skew": In(range(banks)), "x": In(x), "y": Out(y)})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        if shifter := self._shifter:
            m.d.comb += [shifter.skew.eq(self.skew), self.y.eq(shifter.y)]
            m.d.comb += [shifter.x[n].eq(delay(m, x, shifter.lead)) for n, x in enumerate(self.x)]
        else:
            (x,) = self.x
            for bank, y in enumerate(self.y):
                m.d.comb += [y.address.eq(x.address), y.used.eq(x.used & (self.skew == bank))]
        return m
