"""Rounding without bias."""

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import sample
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining


class Rounder(Part):
    """`y` is the sample `x` after `rounding`, `latency` cycles later. It can be `open`."""

    def __init__(self, width: int, rounding: Rounding, *, depths: Pipelining = DEEP) -> None:
        self._rounding, self._depths = rounding, depths
        self.latency = rounding.latency(depths)
        self.luts = 2 * rounding.luts
        super().__init__({"x": In(sample(width)), "y": Out(sample(rounding.width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for part in ("re", "im"):
            m.d.comb += self.y[part].eq(rounded(m, self.x[part], self._rounding, self._depths))
        return m


def rounded(m: Module, value: Value, rounding: Rounding, depths: Pipelining = DEEP) -> Value:
    """A signed value after `rounding`, `rounding.latency` cycles later."""
    drop, width = rounding.drop, rounding.width
    if drop <= 0:
        return resized(value.shift_left(-drop), width)
    value = resized(value, drop + width)
    kept, lost = value[drop:], value[:drop]
    if not rounding.nearest:
        return delay(m, Cat(kept[0] | lost.any(), kept[1:]).as_signed(), depths.logic)
    up = lost[-1] & (lost[:-1].any() | kept[0])
    result = Signal(signed(width), name="rounded", reset_less=True)
    domain = "sync" if depths.closing else "comb"
    m.d[domain] += result.eq(delay(m, kept, depths.logic) + delay(m, up, depths.logic))
    return result


def resized(value: Value, width: int) -> Value:
    """A signed value that is known to fit `width` bits, in exactly so many."""
    return Cat(value[:width], value[-1].replicate(max(0, width - len(value)))).as_signed()
