"""The coefficients of a stream whose frames may be shorter than a twiddle's period."""

from collections.abc import Sequence
from functools import reduce
from operator import add, or_

from amaranth import Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.memory import Rom
from parafft.hdl.fabric.sizes import SizedCounter, halvings
from parafft.hdl.ir.operations import Twiddle
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .coefficient_memory import CoefficientMemory
from .rotators import coefficient_shape
from .twiddle_generator import is_listed, list_latency, listed_words


class SizedTwiddleGenerator(Part):
    """A `TwiddleGenerator` for powers of two, that starts again with each frame.

    Nothing but the count carries over from step to step: an exponent is a sum of shifted digits.
    """

    def __init__(self, twiddle: Twiddle, fraction: int, *, depths: Pipelining = DEEP) -> None:
        self._twiddle, shape = twiddle, coefficient_shape(twiddle.root_set, fraction)
        counter = SizedCounter(twiddle.period * twiddle.hold, twiddle.doublings)
        self._counter = self.add("counter", counter)
        #: Whether bins come in rising order. A smaller frame then has every second, fourth and on.
        self._spread = twiddle.radices[0] > 2 and twiddle.frequency[0] > 0
        self._roots: Rom | CoefficientMemory
        if is_listed(twiddle, depths):
            words = listed_words(twiddle, fraction)
            rom = Rom(shape, words, latency=list_latency(twiddle, depths), lean=depths.prefers_ram)
            self._roots, self._held = self.add("rom", rom), []
        else:
            roots = CoefficientMemory(twiddle.root_set, fraction, depths=depths)
            self._roots = self.add("roots", roots)
            terms = min(map(len, self._factors())) + any(twiddle.offset)
            # Whether a register follows the gates, and each level of the adders. The last has one.
            levels = range(ceil_log2(terms), -1, -1)
            self._held = [left % depths.steps == 0 for left in levels]
            self.luts = (2 * terms - 1) * ceil_log2(twiddle.order)
        self.latency = self._spread + sum(self._held) + self._roots.latency
        super().__init__({"step": In(1), "w": Out(shape), **size_port(twiddle.doublings)})

    def elaborate(self, platform: object) -> Module:
        m, roots = self.module(), self._roots
        m.d.comb += self._counter.step.eq(self.step)
        position = self._counter.digits[0][ceil_log2(self._twiddle.hold) :]
        if self._spread:
            position = delay(m, (position << halvings(m, self.doubled))[: len(position)])
        if isinstance(roots, Rom):
            m.d.comb += [roots.address.eq(position), self.w.eq(roots.data)]
        else:
            m.d.comb += [roots.exponent.eq(self._exponent(m, position)), self.w.eq(roots.w)]
        return m

    def _factors(self) -> list[list[tuple[int | None, int]]]:
        """`F` and `T`, as the power of two that each bit of the position adds. None is always 1."""
        twiddle, factors = self._twiddle, []
        for base, weights in zip(twiddle.base, (twiddle.frequency, twiddle.time), strict=True):
            fixed = [(None, 1 << n) for n in range(base.bit_length()) if base >> n & 1]
            factors.append([*fixed, *self._by_bit(weights)])
        return factors

    def _by_bit(self, weights: Sequence[int]) -> list[tuple[int | None, int]]:
        digits = zip(self._twiddle.radices[::-1], weights[::-1], strict=True)
        each = (weight << n for radix, weight in digits for n in range(ceil_log2(radix)))
        return [(bit, weight) for bit, weight in enumerate(each) if weight]

    def _exponent(self, m: Module, position: Value) -> Value:
        def gated(bit: int | None, value: Value | int) -> Value:
            return Value.cast(value) if bit is None else Mux(position[bit], value, 0)

        twiddle, (few, many) = self._twiddle, sorted(self._factors(), key=len)
        other = reduce(or_, (gated(*term) for term in many), Const(0))
        terms = [gated(bit, other.shift_left(ceil_log2(weight))) for bit, weight in few]
        if offsets := self._by_bit(twiddle.offset):
            terms.append(reduce(add, (gated(*term) for term in offsets)))
        for level, held in enumerate(self._held):
            if level:
                terms = [reduce(add, terms[n : n + 2]) for n in range(0, len(terms), 2)]
            terms = [delay(m, term[: ceil_log2(twiddle.order)], held) for term in terms]
        return terms[0][ceil_log2(twiddle.order // twiddle.root_set.order) :]
