"""From a word of the serial engine's memory to a part of an output bin."""

from amaranth import Module, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.rounder import rounded
from parafft.hdl.arith.saturator import Saturator
from parafft.hdl.base.part import Part
from parafft.hdl.frame.scaling import Scaling
from parafft.hdl.ir.operations import Round
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.scaling.scaler import Scaler


class PartScaler(Part):
    """`y` is `x` after the plan's `output` rounding and any `scaling`, `latency` cycles later.

    It is the real half of a `Saturator` or a `Scaler`, whose other half synthesis removes.
    `clipped` is high if `y` was saturated. `drop` is the `Scaler`'s, and must be steady from `lead`
    cycles before `x`.
    """

    def __init__(
        self, output: Round, scaling: Scaling | None, out_width: int, depths: Pipelining
    ) -> None:
        self.scaling, self._rounding, self._depths = scaling, output.rounding, depths
        self._last: Scaler | Saturator
        if scaling:
            self._last = self.add("scaler", Scaler(scaling, 1, depths=depths))
        else:
            saturator = Saturator(output.rounding.width, out_width, depths=depths)
            self._last = self.add("saturator", saturator)
        for part in self._last.everything():
            part.luts /= 2
        self.lead = self._last.lead if isinstance(self._last, Scaler) else 0
        self.latency = output.rounding.latency(depths) + self._last.latency
        self.luts = output.rounding.luts
        inputs = {
            "x": In(signed(output.width)),
            "drop": In(range(len(scaling.drops) if scaling else 1)),
        }
        super().__init__({**inputs, "y": Out(signed(out_width)), "clipped": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, x, y = self.module(), self._last.x, self._last.y
        if isinstance(self._last, Scaler):
            m.d.comb += self._last.drop.eq(self.drop)
            x, y = x[0], y[0]
        m.d.comb += x.re.eq(rounded(m, self.x, self._rounding, self._depths))
        m.d.comb += [self.y.eq(y.sample.re), self.clipped.eq(y.clipped)]
        return m
