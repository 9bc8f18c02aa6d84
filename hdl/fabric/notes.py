"""The way of a frame's side values past the pipeline."""

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part

from .counter import Counter
from .memory import Ram


class Notes(Part):
    """A queue with a note `i` for each `i_valid`, of which at most `frames` are ever inside.

    `o` is the note that was the oldest `latency` cycles ago, and `spent` drops the oldest. A note
    counts from `lead` cycles after it was given.
    """

    lead = 1
    latency = Ram.latency

    def __init__(self, shape: ShapeLike, frames: int, *, latency: int = Ram.latency) -> None:
        self.depth, self.latency = 1 << ceil_log2(frames), latency
        self._ram = self.add("ram", Ram(shape, self.depth, latency=latency))
        self._noted = self.add("noted", Counter(self.depth))
        self._given = self.add("given", Counter(self.depth))
        super().__init__({"i_valid": In(1), "i": In(shape), "spent": In(1), "o": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m, ram = self.module(), self._ram
        m.d.comb += [
            self._noted.step.eq(self.i_valid),
            ram.write_enable.eq(self.i_valid),
            ram.write_address.eq(self._noted.digits[0]),
            ram.write_data.eq(self.i),
            self._given.step.eq(self.spent),
            ram.read_address.eq(self._given.digits[0]),
            self.o.eq(ram.read_data),
        ]
        return m
