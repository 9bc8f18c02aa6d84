"""Saturation."""

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import checked, resize, sample
from parafft.hdl.ir.pipelining import DEEP, Pipelining


class Saturator(Part):
    """`y` is the sample `x`, each part limited to `out_width` bits, `latency` cycles later.

    It can be `open`.
    """

    def __init__(self, width: int, out_width: int, *, depths: Pipelining = DEEP) -> None:
        # With one bit too many, a single LUT can both see that and limit a bit.
        self._to_limit = depths.logic if width > out_width + 1 else depths.spare
        self._limits, self._closing = width > out_width, depths.closing
        self.latency = self._to_limit + self._closing if self._limits else 0
        self.luts = 2 * (out_width + 2) * (width > out_width)
        super().__init__({"x": In(sample(width)), "y": Out(checked(out_width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not self._limits:
            m.d.comb += resize(self.y.sample, self.x)
            return m
        width, x, clipped = len(self.y.sample.re), delay(m, self.x, self._to_limit), []
        for part in ("re", "im"):
            top, sign = self.x[part][width - 1 :], x[part][-1]
            clipped.append(delay(m, top.any() & ~top.all(), self._to_limit))
            digits = Mux(clipped[-1], (~sign).replicate(width - 1), x[part][: width - 1])
            m.d.comb += self.y.sample[part].eq(delay(m, Cat(digits, sign), self._closing))
        m.d.comb += self.y.clipped.eq(delay(m, Cat(clipped).any(), self._closing))
        return m
