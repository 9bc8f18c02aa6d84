"""A sequence that is read from a ROM."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part

from .counter import Counter
from .memory import Rom


class Table(Part):
    """For each `step`, `latency` cycles later, `word` is the next of `words`, each `hold` times."""

    latency = Rom.latency

    def __init__(
        self,
        shape: ShapeLike,
        words: Sequence[int],
        hold: int = 1,
        *,
        latency: int = Rom.latency,
        lean: bool = False,
    ) -> None:
        self.latency = latency
        self._counter = self.add("counter", Counter(len(words), hold))
        self._rom = self.add("rom", Rom(shape, words, latency=latency, lean=lean))
        super().__init__({"step": In(1), "word": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += [
            self._counter.step.eq(self.step),
            self._rom.address.eq(self._counter.digits[0]),
            self.word.eq(self._rom.data),
        ]
        return m
