"""How large the samples of a frame are."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import cleared, delay, delay_valid
from parafft.hdl.base.sample import samples
from parafft.hdl.fabric.counter import at_most
from parafft.hdl.frame.scaling import Bounds

#: The flags that are joined in one cycle.
_JOINED = 4
#: The cycles to gather the result over the beats.
_GATHER = 1
#: A part of more bits than these is compared in pieces, which a further cycle puts together.
_WHOLE, _PIECE = 18, 4


class PeakMeter(Part):
    """Watches the samples of `x` whose bit of `valid` is high, in runs that end with `last`.

    `done` follows `last` by `latency` cycles. Bit `n` of `beyond` then says if any part of the run
    lay outside `bounds[n]`.
    """

    def __init__(self, width: int, lanes: int, bounds: Sequence[Bounds]) -> None:
        self._bounds = bounds
        self._levels = -(-ceil_log2(2 * lanes) // ceil_log2(_JOINED))
        self._compare = 1 + (width > _WHOLE)
        self.latency = self._compare + self._levels + _GATHER
        self.luts = len(bounds) * (1 + 7 * lanes)
        watched = {"x": In(samples(width, lanes)), "valid": In(lanes), "last": In(1)}
        super().__init__({**watched, "done": Out(1), "beyond": Out(len(bounds))})

    def elaborate(self, platform: object) -> Module:
        m, flags = Module(), []
        for x, valid in zip(self.x, self.valid, strict=True):
            counts = delay_valid(m, valid, self._compare)
            for part in (x.re, x.im):
                flags.append(Mux(counts, self._outside(m, part), 0))
        for _ in range(self._levels):
            groups = [flags[n : n + _JOINED] for n in range(0, len(flags), _JOINED)]
            flags = [Signal.like(self.beyond, name="any") for _ in groups]
            m.d.sync += Cat(flags).eq(Cat(reduce(or_, group)[: len(flags[0])] for group in groups))
        m.d.comb += self.done.eq(delay_valid(m, self.last, self.latency))
        m.d.sync += self.beyond.eq(Mux(self.done, 0, self.beyond) | flags[0])
        return m

    def _outside(self, m: Module, part: Value) -> Value:
        """For each of the bounds, once the comparison is done."""
        digits, wait = part[:-1], self._compare - 1
        size, negative = _PIECE if wait else len(digits), delay(m, part[-1], wait)

        @cache
        def piece(low: int, limit: int, inverted: bool) -> Value:
            bits = digits[low : low + size]
            if not 0 < limit < 1 << len(bits):
                return Const(not limit)
            return delay(m, ~at_most(~bits if inverted else bits, limit - 1), wait)

        def at_least(limit: int, inverted: bool) -> Value:
            result: Value = Const(1)
            for low in range(0, len(digits), size):
                digit = limit >> low & (1 << size) - 1
                result = piece(low, digit + 1, inverted) | piece(low, digit, inverted) & result
            return Const(0) if limit >> len(digits) else result

        below = Cat(at_least(-b.least, True) for b in self._bounds)
        above = Cat(at_least(b.most + 1, False) for b in self._bounds)
        if wait:  # Each side takes two LUTs in a row, and the choice between them would be a third.
            return cleared(m, below, ~negative) | cleared(m, above, negative)
        return delay(m, Mux(negative, below, above))
