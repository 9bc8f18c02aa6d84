"""Turning the lanes of a beat round."""

from typing import NamedTuple

from amaranth import Module, Mux, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .fan_out import fan_out, fan_out_cycles


class Rotation(NamedTuple):
    """The `skews` of a barrel shifter, and the cycles that it will have."""

    skews: int
    lead: int
    latency: int


def rotation(lanes: int, skews: int, depths: Pipelining = DEEP) -> Rotation:
    if skews == 1:
        return Rotation(skews, 0, 0)
    cycles = -(-ceil_log2(skews) // _levels_a_cycle(depths))
    return Rotation(skews, fan_out_cycles(lanes, depths.relay), cycles - 1 + depths.closing)


def _levels_a_cycle(depths: Pipelining) -> int:
    """Two levels make a multiplexer of four, which is one step."""
    return 1 if depths.relay else 2 * depths.steps


class BarrelShifter(Part):
    """`y[(n + sense·skew) mod lanes] = x[n]`, `latency` cycles later. It can be `open`.

    `skew` comes `lead` cycles before `x`. It is less than `skews`, which is `lanes` unless given.
    """

    def __init__(
        self,
        shape: ShapeLike,
        lanes: int,
        sense: int,
        skews: int | None = None,
        *,
        depths: Pipelining = DEEP,
    ) -> None:
        self._sense, self._depths, beat = sense, depths, data.ArrayLayout(shape, lanes)
        skews, self.lead, self.latency = rotation(lanes, skews or lanes, depths)
        self.luts = ceil_log2(skews) * beat.size
        super().__init__({"skew": In(range(skews)), "x": In(beat), "y": Out(beat)})

    def elaborate(self, platform: object) -> Module:
        m, depths, cycle = Module(), self._depths, 0
        words = [Value.cast(word) for word in self.x]
        for level, bit in enumerate(self.skew):
            moves = fan_out(m, bit, len(words), self.lead + cycle, relay=depths.relay)
            distance, left = self._sense << level, len(self.skew) - 1 - level
            cycles = int(left % _levels_a_cycle(depths) == 0) if left else depths.closing
            words = [
                delay(m, Mux(move, words[(lane - distance) % len(words)], words[lane]), cycles)
                for lane, move in enumerate(moves)
            ]
            cycle += cycles
        m.d.comb += [Value.cast(y).eq(word) for y, word in zip(self.y, words, strict=True)]
        return m
