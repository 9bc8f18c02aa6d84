"""The one rounding of an iterative butterfly, whose scale differs from pass to pass."""

from collections.abc import Sequence

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.base.sample import resize, sample
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .rounder import Rounder


class Rescaler(Part):
    """`y` is `x[source] / 2**drop`, rounded to nearest, with the `choices[stage]` of the two.

    `x` has samples of the given `widths`. `stage` comes `lead` cycles before it. It can be `open`.
    """

    lead = 1

    def __init__(
        self,
        widths: Sequence[int],
        choices: Sequence[tuple[int, int]],
        word: int,
        *,
        depths: Pipelining = DEEP,
    ) -> None:
        self._choices, self._options = choices, sorted(set(choices))
        self._drop = drop = max(0, *(drop for _, drop in choices))
        rounding, depths = Rounding(drop, word, drop > 0), depths.or_deep()
        self._rounder = self.add("rounder", Rounder(word + drop, rounding, depths=depths))
        behind_choice = int(depths.steps == 1) if drop else depths.closing
        self._choosing = behind_choice if len(self._options) > 1 else 0
        self.latency = self._choosing + self._rounder.latency
        self.luts = 2 * (word + min(drop, 4)) * (len(self._options) - 1)
        x = [In(sample(width)) for width in widths]
        super().__init__({"stage": In(range(len(choices))), "x": x, "y": Out(sample(word))})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        aligned = [Signal(self._rounder.x.shape(), name="aligned") for _ in self._options]
        for target, (source, drop) in zip(aligned, self._options, strict=True):
            m.d.comb += resize(target, self.x[source], self._drop - drop)
        option = mux(self.stage, [self._options.index(choice) for choice in self._choices])
        x = delay(m, mux(delay(m, option, self.lead), aligned), self._choosing)
        m.d.comb += [self._rounder.x.eq(x), self.y.eq(self._rounder.y)]
        return m
