"""A radix-2 stage with serial feed-forward (SFF), after Ingemarsson and Gustafsson (2018)."""

from amaranth import Module

from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.registers import delay, shift_register
from parafft.hdl.ir.operations import Dft
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.vendor import as_target

from .radix2_stage import Radix2Stage

#: Past this span, its registers cost more than a delay commutator's adders.
LONGEST_SPAN = 7


class FeedForward(Radix2Stage):
    """Gives `a + b` and then `a - b`, from one adder for each part and two spans of registers.

        i ─┬─► span ─┬─► span ─┐
           │       near       far        o = i + near, and then far - near

    The adder works in every cycle, and on an ECP5 its own LUTs choose the operand.
    """

    def __init__(self, dft: Dft, lanes: int, *, depths: Pipelining = DEEP) -> None:
        super().__init__(dft, lanes, depths)
        self.luts = 2 * dft.rounding.width * lanes

    def elaborate(self, platform: object) -> Module:
        m, target, sequencer = self.module(), as_target(platform), self._sequencer
        shifts = zip(*(self._copies(m, shift) for shift in sequencer.shifts()), strict=True)
        selects = iter(self._copies(m, ~sequencer.last_run, each=2))
        gives = self._copies(m, sequencer.give)
        for x, y, enables, give in zip(self.i, self.o, shifts, gives, strict=True):
            near = shift_register(m, x, enables)[-1]
            far = shift_register(m, near, [give] * self.hold)[-1]
            for part in ("re", "im"):
                a, b, c = (resized(word[part], len(y[part])) for word in (near, x, far))
                total = target.sum_or_difference(m, a, b, c, next(selects))
                m.d.comb += y[part].eq(delay(m, total, self._depths.closing))
        return m
