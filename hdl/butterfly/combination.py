"""The combination stage: the only place where processors meet.

For one level of fan-out `r`, `X[l·M + k] = Σ_j X_j[k] · w_N^(l·j·M + j·k)`. The lanes that meet
lie `stage.stride` apart, and output `l` takes the place of input `j = l`, digits reversed.
"""

from amaranth import Module

from parafft.hdl.arith.small_dft import SmallDft
from parafft.hdl.base.block import Block
from parafft.hdl.base.registers import delay
from parafft.hdl.base.sample import samples
from parafft.hdl.ir.operations import Fused, Stage
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.twiddle.coefficient_bus import CoefficientBus
from parafft.hdl.twiddle.twiddle_stage import TwiddleStage

from .butterfly import BpeButterfly


def combination(stage: Stage, lanes: int, depths: Pipelining = DEEP) -> Block:
    """One level, in the form that its stage has."""
    if isinstance(stage.kernel[0], Fused):
        return BpeCombination(stage, lanes, depths)
    return FactoredCombination(stage, lanes, depths)


class FactoredCombination(Block):
    """`r - 1` twiddle multipliers and an adder network, for each group of `r` lanes."""

    def __init__(self, stage: Stage, lanes: int, depths: Pipelining) -> None:
        self._groups, kernel = _groups(stage, lanes), stage.divided(stage.stride).kernel
        self._twiddles = stage.before and self.add(
            "twiddle", TwiddleStage(stage.before, lanes, depths=depths)
        )
        self._kernels = [
            self.add(
                f"kernel{n}",
                SmallDft(
                    kernel, stage.radix, in_ram=depths.prefers_ram, spread=True, depths=depths
                ),
            )
            for n in range(len(self._groups))
        ]
        self.latency = self._kernels[0].latency
        if self._twiddles:
            self.lead, self.latency = self._twiddles.lead, self.latency + self._twiddles.latency
        super().__init__(samples(stage.width, lanes), samples(stage.out_width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        beat = self.i
        if self._twiddles:
            m.d.comb += [self._twiddles.i_valid.eq(self.i_valid), self._twiddles.i.eq(beat)]
            beat = self._twiddles.o
        for kernel, group in zip(self._kernels, self._groups, strict=True):
            for x, y, lane in zip(kernel.x, kernel.y, group, strict=True):
                m.d.comb += [x.eq(beat[lane]), self.o[lane].eq(y)]
        return m


class BpeCombination(Block):
    """`r` BPEs for each group of `r` lanes."""

    def __init__(self, stage: Stage, lanes: int, depths: Pipelining = DEEP) -> None:
        (fused,) = stage.kernel
        assert isinstance(fused, Fused)
        self._groups, self._butterflies, twiddles = _groups(stage, lanes), [], []
        for n, group in enumerate(self._groups):
            rows = [[each.lane(lane, lanes) for each in stage.twiddles()] for lane in group]
            root_sets = [[twiddle.root_set for twiddle in row] for row in rows]
            butterfly = BpeButterfly(
                root_sets, fused.width, fused.fraction, fused.rounding, depths=depths
            )
            self._butterflies.append(self.add(f"butterfly{n}", butterfly))
            twiddles += [twiddle for row in rows for twiddle in row]
        bus = CoefficientBus(twiddles, fused.fraction, depths=depths.or_deep())
        self._bus = self.add("coefficients", bus)
        self.lead = self._bus.latency + BpeButterfly.lead
        self.latency = max(butterfly.latency for butterfly in self._butterflies)
        super().__init__(samples(stage.width, lanes), samples(stage.out_width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += self._bus.step.eq(self.i_valid)
        coefficients = iter(self._bus.w)
        for butterfly, group in zip(self._butterflies, self._groups, strict=True):
            m.d.comb += [w.eq(next(coefficients)) for w in butterfly.w]
            for x, y, lane in zip(butterfly.x, butterfly.y, group, strict=True):
                m.d.comb += x.eq(self.i[lane])
                m.d.comb += self.o[lane].eq(delay(m, y, self.latency - butterfly.latency))
        return m


def _groups(stage: Stage, lanes: int) -> list[range]:
    reach = stage.radix * stage.stride
    firsts = (lane for lane in range(lanes) if lane % reach < stage.stride)
    return [range(first, first + reach, stage.stride) for first in firsts]
