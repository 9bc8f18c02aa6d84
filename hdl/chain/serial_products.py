"""Sums of products on one DSP, a digit of each operand at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.arith.multiplier import Multiplier
from parafft.hdl.arith.rounder import resized
from parafft.hdl.base.part import Part, wired
from parafft.hdl.base.registers import delay, delay_valid, mux, shift_register
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.ir.operations import Rounding
from parafft.hdl.ir.pipelining import Pipelining

from .counters import run_once


@dataclass(frozen=True)
class Product:
    """One term `±a·b` of a sum. The lowest `zeros` bits of its `b` are known to be 0."""

    subtracted: bool = False
    zeros: int = 0


@dataclass(frozen=True)
class Instruction:
    """One cycle of the DSP: digit `a` of a term's first operand, times digit `b` of its second."""

    term: int
    a: int
    b: int
    subtracts: bool
    #: Whether this starts a new sum, whether it weighs a digit more than the one before, and
    #: whether it completes a sum.
    clears: bool
    shifts: bool
    ends: bool


class SerialProducts(Part):
    """Computes several sums `y[n] = Σ ±a·b`, each rounded once, on a single DSP.

    Operands that are too wide for the DSP are cut into digits. The products of digits are added as
    in long multiplication, column by column from the lowest. After each column the accumulator
    shifts right by a digit, so its adder is little wider than one product.

    Parameters
    ----------
    widths
        The bits of the signed operands `a` and `b`.
    sums
        The terms of each sum. They are numbered through all the sums, from 0.
    rounding
        That of every sum.
    out_width
        The bits to which the results are saturated. By default they keep the rounding's width.
    fetch
        The cycles that the user takes from `term` to its operands.
    depths
        The target's pipeline depths.

    Ports
    -----
    start
        A pulse that starts the sums. The next may come with `done`, or later.
    term
        Output: the number of the term whose operands are wanted.
    a, b
        Those operands, `fetch` cycles later.
    y
        The results, from `latency` cycles after `start` until the next `start`.
    done
        A pulse `latency` cycles after `start`.
    clipped
        A pulse before `done` for each result that saturates.
    """

    def __init__(
        self,
        widths: tuple[int, int],
        sums: Sequence[Sequence[Product]],
        rounding: Rounding,
        *,
        out_width: int | None = None,
        fetch: int = 0,
        depths: Pipelining,
    ) -> None:
        self._rounding, self._logic, self.fetch = rounding, depths.logic, fetch
        self._digit, self._counts = _cut(widths, depths.operand_widths)
        self._program = _program(sums, self._digit, self._counts)
        self._counter = self.add("counter", Counter(len(self._program)))
        # A digit is unsigned, so it takes a further bit as the operand of a signed multiplier.
        pins = [w if n == 1 else self._digit + 1 for w, n in zip(widths, self._counts, strict=True)]
        self._multiplier = self.add("multiplier", Multiplier(pins[0], pins[1], depths=depths))
        in_column = max(map(len, sums)) * min(self._counts)
        self._sum_width = max(sum(pins), rounding.drop) + ceil_log2(in_column + 1)
        terms, out_width = sum(map(len, sums)), out_width or rounding.width
        self._saturates = out_width < rounding.width

        self._to_term = int(terms > 1)
        self._to_pins = depths.logic if max(self._counts) > 1 else 0
        self._to_sign = depths.logic if any(each.subtracts for each in self._program) else 0
        self._to_result = (depths.logic if rounding.drop > 0 else 0) + self._saturates
        self._to_product = self._to_term + fetch + self._to_pins + self._multiplier.latency
        self.latency = len(self._program) + self._to_product + self._to_sign + self._to_result
        choosing = sum(width * (count - 1) for width, count in zip(pins, self._counts, strict=True))
        self.luts = 2.5 * self._sum_width + choosing + len(self._program) + 8
        self.luts += out_width * self._saturates
        results = data.ArrayLayout(signed(out_width), len(sums))
        operands = {"term": Out(range(terms)), "a": In(signed(widths[0]))}
        operands |= {"b": In(signed(widths[1]))}
        marks = {"start": In(1), "done": Out(1), "clipped": Out(1)}
        super().__init__({**marks, **operands, "y": Out(results)})

    def elaborate(self, platform: object) -> Module:
        m, counter, multiplier = self.module(), self._counter, self._multiplier
        run_once(m, counter, self.start)
        m.d.comb += self.term.eq(self._decoded(m, "term", self._to_term))
        for name, count in zip("ab", self._counts, strict=True):
            pin, operand = getattr(multiplier, name), getattr(self, name)
            low = [operand[n * self._digit :][: self._digit] for n in range(count - 1)]
            top = resized(operand[(count - 1) * self._digit :], len(pin))
            index = self._decoded(m, name, self._to_term + self.fetch)
            m.d.comb += pin.eq(delay(m, mux(index, [*low, top]), self._to_pins))

        to_sum = self._to_product + self._to_sign
        adds = delay_valid(m, counter.step, to_sum)
        result = self._limited(m, self._rounded(m, self._accumulated(m, adds)), adds)
        ended = delay_valid(m, adds & self._decoded(m, "ends", to_sum), 1 + self._to_result)
        done = delay_valid(m, counter.step & counter.last, to_sum + 1 + self._to_result)
        # The last result stays in the accumulator. The others move on into a shift register.
        results = shift_register(m, result, [ended & ~done] * (len(self.y) - 1))
        m.d.comb += [self.done.eq(done), *wired(self.y, reversed(results))]
        return m

    def _decoded(self, m: Module, field: str, cycles: int) -> Value:
        """A field of the instruction that the counter points at, so many cycles later."""
        values = [int(getattr(each, field)) for each in self._program]
        if len(set(values)) == 1:
            return Const(values[0])
        return delay(m, mux(self._counter.digits[0], values), cycles)

    def _accumulated(self, m: Module, adds: Value) -> Value:
        """The exact sum, plus half an LSB of the result if that is rounded to nearest."""
        rounding, digit, to_sum = self._rounding, self._digit, self._to_product + self._to_sign
        half = 1 << rounding.drop - 1 if rounding.nearest and rounding.drop > 0 else 0
        clears, shifts = (self._decoded(m, name, to_sum) for name in ("clears", "shifts"))
        # To subtract is to add the complement and a carry.
        subtracts, product = self._decoded(m, "subtracts", self._to_product), self._multiplier.p
        addend = delay(m, Cat(subtracts, Mux(subtracts, ~product, product)), self._to_sign)
        total = Signal(signed(self._sum_width), reset_less=True)
        below = Signal(digit * (sum(self._counts) - 2), reset_less=True)
        before = resized(Mux(clears, half, Mux(shifts, total >> digit, total)), len(total))
        with m.If(adds):
            m.d.sync += total.eq((Cat(1, before).as_signed() + addend.as_signed())[1:])
            with m.If(shifts):
                m.d.sync += below.eq(Cat(below, total[:digit])[digit:])
        return Cat(below, total).as_signed()

    def _rounded(self, m: Module, total: Value) -> Value:
        drop, width = self._rounding.drop, self._rounding.width
        if drop <= 0:
            return resized(total.shift_left(-drop), width)
        kept, lost = resized(total.shift_right(drop), width), total[:drop].any()
        # With the half added, nothing is lost only in a tie, which goes to the even neighbour.
        lowest = kept[0] & lost if self._rounding.nearest else kept[0] | lost
        return delay(m, Cat(lowest, kept[1:]).as_signed(), self._logic)

    def _limited(self, m: Module, result: Value, adds: Value) -> Value:
        if not self._saturates:
            return result
        width, to_sum = len(self.y[0]), self._to_product + self._to_sign
        top, sign = result[width - 1 :], result[-1]
        beyond = top.any() & ~top.all()
        whole = delay_valid(m, adds & self._decoded(m, "ends", to_sum), self._to_result)
        m.d.comb += self.clipped.eq(whole & beyond)
        digits = Mux(beyond, (~sign).replicate(width - 1), result[: width - 1])
        return delay(m, Cat(digits, sign).as_signed())


def choose_operands(
    m: Module, products: SerialProducts, a: Sequence[Value], b: Sequence[Value]
) -> None:
    """Drive the operands of `products` from lists that have those of each term, and stay."""
    for pin, operands in ((products.a, a), (products.b, b)):
        m.d.comb += pin.eq(delay(m, mux(products.term, operands), products.fetch))


def _cut(widths: tuple[int, int], pins: tuple[int, int]) -> tuple[int, list[int]]:
    """The fewest bits in a digit that give the fewest digits, and the digits of each operand."""
    most = min(pins) - 1
    counts = [1 if w <= pin else -(-(w - 1) // most) for w, pin in zip(widths, pins, strict=True)]
    digits = (-(-(w - 1) // n) for w, n in zip(widths, counts, strict=True) if n > 1)
    return max(digits, default=0), counts


def _program(
    sums: Sequence[Sequence[Product]], digit: int, counts: Sequence[int]
) -> list[Instruction]:
    program, first = list[Instruction](), 0
    for terms in sums:
        pairs = sorted(
            (a + b, term, a, b, product.subtracted)
            for term, product in enumerate(terms, first)
            for a in range(counts[0])
            for b in range(counts[1])
            if b == counts[1] - 1 or (b + 1) * digit > product.zeros
        )
        for n, (column, term, a, b, subtracts) in enumerate(pairs):
            shifts = n > 0 and column > pairs[n - 1][0]
            program.append(Instruction(term, a, b, subtracts, n == 0, shifts, n == len(pairs) - 1))
        first += len(terms)
    return program
