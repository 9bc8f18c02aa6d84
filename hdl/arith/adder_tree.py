"""The adder tree of a BPE."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.ir.pipelining import DEEP, Pipelining


class AdderTree(Part):
    """`y` is the sum of the samples `x`, after `ceil(log2 count)` levels of a step each."""

    def __init__(self, count: int, width: int, *, depths: Pipelining = DEEP) -> None:
        self._levels, self._steps = ceil_log2(count), depths.steps
        self.latency = -(-self._levels // self._steps)
        self.luts = 2 * (count - 1) * (width + 1)
        super().__init__({"x": In(samples(width, count)), "y": Out(sample(width + self._levels))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        terms = list(self.x)
        for level in range(self._levels):
            sums, registered = [], (self._levels - 1 - level) % self._steps == 0
            domain = "sync" if registered else "comb"
            for a, b in zip(terms[::2], terms[1::2], strict=False):
                total = Signal(sample(len(a.re) + 1), name=f"level{level}", reset_less=True)
                m.d[domain] += [total.re.eq(a.re + b.re), total.im.eq(a.im + b.im)]
                sums.append(total)
            terms = sums + [delay(m, odd, registered) for odd in terms[2 * len(sums) :]]
        m.d.comb += self.y.eq(terms[0])
        return m
