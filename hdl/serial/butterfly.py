"""The radix-2 butterfly of the serial engine, in both decimations."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.arith.rounder import resized, rounded
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, enabled_register, mux
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining

from .rhythm import SLOTS, Rhythm
from .rotator import SerialRotator, adder_cycles


class Times(NamedTuple):
    """When the real parts of a butterfly's two samples are read, or written.

    The `upper` sample is the one at the higher position.
    """

    lower: int
    upper: int


class SerialButterfly(Part):
    """Takes a part of a sample in each slot, and gives one. See `Rhythm` for the times.

    The results are those of the plan's operations, bit for bit. One adder makes all four sums and
    differences, and one `SerialRotator` the product.

    With a `pace` of 2, reads fall in even cycles and writes in odd ones, so that they can share a
    memory's one port.

    Parameters
    ----------
    passes
        The arithmetic.
    to_x
        The cycles from a read address to its word on `x`.

    Ports
    -----
    x, y
        The words that were read at the times `reads`, and those to write at the times `writes`.
    stage
        The number of the pass, which decides how many bits the sums drop.
    exponent
        That of the twiddle. It must hold for a period from the time `to_exponent`.
    """

    reads: Times
    writes: Times

    def __init__(self, passes: Passes, to_x: int, pace: int, depths: Pipelining) -> None:
        self._passes, self._to_x, self._pace, self._depths = passes, to_x, pace, depths
        self._drops = [stage.kernel[-1].rounding.drop for stage in passes.stages]
        #: The cycles from the adder's operands to their rounded sum.
        self._summing = 1 + adder_cycles(depths) + depths.logic + 1
        self._lay_out()
        self.to_exponent = self._rotator.to_exponent
        self.luts = passes.width * (2 + len(set(self._drops)) + 3 * passes.dif) + 12
        word = signed(passes.width)
        control = {"phase": In(range(SLOTS * pace)), "stage": In(range(len(passes.stages)))}
        exponent = In(self._rotator.exponent.shape())
        super().__init__({**control, "exponent": exponent, "x": In(word), "y": Out(word)})

    def _lay_out(self) -> None:
        """Add the rotator, and set `reads` and `writes`."""
        raise NotImplementedError

    def _add_rotator(self, to_x: int) -> None:
        rotator = SerialRotator(self._passes, to_x, self._pace, self._depths)
        self._rotator = self.add("rotator", rotator)

    def _writable(self, time: int) -> int:
        """The cycle that can write, in a slot that starts at this time."""
        return time | self._pace - 1

    def module(self) -> Module:
        m = super().module()
        m.d.comb += [self._rotator.phase.eq(self.phase), self._rotator.exponent.eq(self.exponent)]
        return m

    def _sums(self, m: Module, a: Value, b: Value, negated: Value, time: int) -> Value:
        """`a + b` for one slot and `a - b` for the next, rounded, `_summing` cycles after `time`.

        `a` and `b` come at both parts' times. `b` may have more fraction bits, and be `negated`.
        """
        rhythm, width = Rhythm(self.phase, self._pace), len(b) + 1
        new = rhythm.both_parts(time)
        first = resized(enabled_register(m, a, new).shift_left(len(b) - len(a)), width)
        # The bit below `b` is the carry that completes its negation.
        second = Signal(signed(1 + len(b)), reset_less=True)
        with m.If(rhythm.each_slot(time)):
            m.d.sync += second.eq(Mux(new, Cat(0, b) ^ negated.replicate(len(second)), ~second))
        total = (Cat(1, first).as_signed() + second)[1 : 1 + width].as_signed()
        total = delay(m, total, adder_cycles(self._depths))
        drops = sorted(set(self._drops))
        choice = delay(m, mux(self.stage, [drops.index(drop) for drop in self._drops]))
        return delay(m, self._nearest(m, total, drops, choice, Const(0)))

    def _nearest(
        self, m: Module, value: Value, drops: Sequence[int], choice: Value, negated: Value
    ) -> Value:
        """`±value / 2**drops[choice]`, rounded to nearest, `depths.logic` cycles later."""
        width, options = len(self.y), []
        for drop in drops:
            bits = resized(value, drop + width)
            options.append(Cat(bits[drop - 1] & (bits[: drop - 1].any() | bits[drop]), bits[drop:]))
        # Bit 0 says whether to round up, and `-(kept + up)` is `~kept + ~up`.
        chosen = delay(m, mux(choice, options) ^ negated.replicate(1 + width), self._depths.logic)
        return (chosen[1:] + chosen[0])[:width].as_signed()


class SerialDif(SerialButterfly):
    """Decimation in frequency: `a + b`, and `(a - b)·w`. The sum is written well before that."""

    def _lay_out(self) -> None:
        pace = self._pace
        self.reads = Times(0, pace)
        to_sum = self._to_x + pace + self._summing
        self._add_rotator(to_sum + pace)
        self._to_product = self._rotator.to_y + self._depths.logic
        lower, soonest = self._writable(to_sum), self._to_product + 1
        # The product's register holds each part for two slots, of which the sums leave one free.
        self.writes = Times(lower, soonest + (lower + pace - soonest) % (2 * pace))

    def elaborate(self, platform: object) -> Module:
        m, rhythm, rotator = self.module(), Rhythm(self.phase, self._pace), self._rotator
        a = enabled_register(m, self.x, rhythm.each_slot(self._to_x))
        sums = self._sums(m, a, self.x, Const(0), self._to_x + self._pace)
        m.d.comb += rotator.x.eq(sums)
        product = self._nearest(m, rotator.y, [self._passes.fraction], Const(0), rotator.negated)
        product = enabled_register(m, product, rhythm.both_parts(self._to_product))
        m.d.comb += self.y.eq(Mux(rhythm.both_parts(self.writes.upper), product, sums))
        return m


class SerialDit(SerialButterfly):
    """Decimation in time: `a ± b·w`. `a` is read only when the product is nearly ready."""

    def _lay_out(self) -> None:
        pace, rotate = self._pace, self._passes.stages[0].before
        assert rotate
        self._add_rotator(self._to_x)
        self._rounding = rotate.rounding
        self._to_product = self._rotator.to_y + rotate.rounding.latency(self._depths)
        # `a` is read in the last slot that is early enough, of those that `b` leaves free.
        latest = self._to_product - self._to_x
        self._early = (latest - pace) % (2 * pace)
        self.reads = Times(latest - self._early, 0)
        lower = self._writable(self._to_product + self._summing)
        self.writes = Times(lower, lower + pace)

    def elaborate(self, platform: object) -> Module:
        m, rhythm, rotator = self.module(), Rhythm(self.phase, self._pace), self._rotator
        a, time = self.x, self._to_product
        if self._early:
            a = enabled_register(m, a, rhythm.both_parts(time - self._early))
        m.d.comb += rotator.x.eq(self.x)
        product = rounded(m, rotator.y, self._rounding, self._depths)
        negated = delay(m, rotator.negated, time - rotator.to_y)
        m.d.comb += self.y.eq(self._sums(m, a, product, negated, time))
        return m
